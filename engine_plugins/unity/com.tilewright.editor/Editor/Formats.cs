using System;
using System.IO;

namespace Tilewright
{
    /// <summary>Reading Tilewright's versioned JSON.</summary>
    internal static class Formats
    {
        public const int Version = 1;

        /// <summary>`fix` is the advice for a damaged file.</summary>
        public static Json Checked(Json values, string origin, string fix)
        {
            if (values == null || values.Number("version") < 1)
                throw new PluginException($"{origin} is damaged or has a merge conflict. {fix}");
            if (values.Number("version") > Version)
                throw new PluginException(
                    $"{origin} has version {values.Number("version")}, and this plugin reads version {Version}. "
                    + "Upgrade Tilewright, then run `tilewright plugin install unity` on this project.");
            return values;
        }

        /// <summary>Null if there is no such file.</summary>
        public static Json Read(string path, string fix)
        {
            if (!File.Exists(path)) return null;
            try
            {
                // On Windows, a stricter share would keep a build from replacing the file.
                const FileShare share = FileShare.ReadWrite | FileShare.Delete;
                using (var reader = new StreamReader(new FileStream(path, FileMode.Open, FileAccess.Read, share)))
                    return Checked(Json.Parse(reader.ReadToEnd()), path, fix);
            }
            catch (Exception error) when (error is IOException || error is UnauthorizedAccessException)
            {
                throw new PluginException($"{path} cannot be read ({error.Message}). Check its permissions.");
            }
        }

        /// <summary>Changes when the file is written or removed.</summary>
        public static string Stamp(string path)
        {
            var file = new FileInfo(path);
            return file.Exists ? $"{file.Length}:{file.LastWriteTimeUtc.Ticks}" : "-";
        }
    }
}
