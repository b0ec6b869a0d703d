using System;
using System.ComponentModel;
using System.Diagnostics;
using System.IO;
using System.Linq;
using System.Text;
using System.Text.RegularExpressions;
using System.Threading.Tasks;

namespace Tilewright
{
    /// <summary>One run of `tilewright`, which does not block until its result is asked for.</summary>
    internal sealed class Command : IDisposable
    {
        readonly string name;
        readonly Process process;
        readonly Task<string> output, errors;

        /// <summary>`words` are fixed text, such as "build --check". The preset file and --json are added.</summary>
        public Command(string words, params string[] arguments)
        {
            name = $"`tilewright {words}`";
            var settings = new Settings();
            var preset = settings.FindPreset();
            if (preset == null)
                throw new PluginException($"No tilewright.yaml in or above {Settings.Project}. {Settings.Install}");
            var python = Python(settings);
            var program = python != "" ? python : OnPath();
            if (program == null)
                throw new PluginException($"Tilewright is not set up on this machine. {Settings.Install}");
            var start = new ProcessStartInfo
            {
                FileName = program,
                Arguments = $"{(python != "" ? "-m tilewright " : "")}{words} -c {Quote(preset)} --json"
                    + string.Concat(arguments.Select(argument => " " + Quote(argument))),
                UseShellExecute = false,
                CreateNoWindow = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                StandardOutputEncoding = Encoding.UTF8,
                StandardErrorEncoding = Encoding.UTF8,
            };
            // Search paths meant for a studio's other Python would break ours.
            start.EnvironmentVariables.Remove("PYTHONHOME");
            start.EnvironmentVariables.Remove("PYTHONPATH");
            start.EnvironmentVariables["PYTHONUTF8"] = start.EnvironmentVariables["PYTHONSAFEPATH"] = "1";
            start.EnvironmentVariables["PYTHONIOENCODING"] = "utf-8";
            try
            {
                process = Process.Start(start);
            }
            catch (Win32Exception error)
            {
                throw new PluginException($"Cannot start {program}. {Settings.Install}\n{error.Message}");
            }
            // Both at once: a pipe that nobody reads would fill and stall the command.
            output = Drain(process.StandardOutput);
            errors = Drain(process.StandardError);
        }

        /// <summary>Blocks until it has ended.</summary>
        public static Json Run(string words, params string[] arguments)
        {
            using (var command = new Command(words, arguments)) return command.Result();
        }

        public static bool IsSetUp(Settings settings) =>
            settings.FindPreset() != null && (Python(settings) != "" || OnPath() != null);

        static string Python(Settings settings)
        {
            var overridden = Environment.GetEnvironmentVariable("TILEWRIGHT_PYTHON");
            return string.IsNullOrEmpty(overridden) ? settings.Python : overridden;
        }

        static string OnPath()
        {
            var file = Path.DirectorySeparatorChar == '\\' ? "tilewright.exe" : "tilewright";
            return (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
                .Where(folder => folder != "")
                .Select(folder => folder.Trim('"') + Path.DirectorySeparatorChar + file)
                .FirstOrDefault(File.Exists);
        }

        /// <summary>By Windows' rules, which Mono also follows elsewhere. No shell sees the text.</summary>
        static string Quote(string path) => "\"" + Regex.Replace(path, "(\\\\*)(\"|\\z)", match =>
            match.Groups[1].Value + match.Groups[1].Value + (match.Groups[2].Length > 0 ? "\\\"" : "")) + "\"";

        static Task<string> Drain(StreamReader reader) => Task.Run(() => reader.ReadToEnd());

        public bool IsDone => process.HasExited && output.IsCompleted && errors.IsCompleted;

        /// <summary>Waits for the command, and returns the object that it printed.</summary>
        public Json Result()
        {
            process.WaitForExit();
            var values = Json.Parse(output.Result);
            if (values == null)
                throw new PluginException(
                    $"{name} ended with code {process.ExitCode} and no report. {Settings.Install}\n{errors.Result}");
            if (values.Text("error") != "") throw new PluginException(values.Text("error"));
            return Formats.Checked(values, $"The output of {name}", Settings.Install);
        }

        /// <summary>Kills it if need be. A build is safe to kill: the next one carries on.</summary>
        public void Dispose()
        {
            try
            {
                if (!process.HasExited) process.Kill();
            }
            catch (Exception error) when (error is InvalidOperationException || error is Win32Exception)
            {
                // It ended by itself in between.
            }
            process.Dispose();
        }
    }
}
