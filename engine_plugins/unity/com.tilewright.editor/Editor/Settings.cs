using System;
using System.IO;
using System.Linq;
using UnityEngine;

namespace Tilewright
{
    /// <summary>Two files that `tilewright plugin install` writes too: the team's, and this machine's.</summary>
    internal sealed class Settings
    {
        public const string Install = "Run `tilewright plugin install unity` on this project.";

        public static string Project => Path.GetDirectoryName(Path.GetFullPath(Application.dataPath));

        /// <summary>Unity's name for a file or folder, or null if that is not under Assets.</summary>
        public static string AssetPath(string fullPath)
        {
            var project = Project.Replace('\\', '/').Normalize() + "/";
            var path = fullPath.Replace('\\', '/').Normalize();
            var isInside = (path + "/").StartsWith(project + "Assets/", StringComparison.OrdinalIgnoreCase);
            return isInside ? path.Substring(project.Length) : null;
        }

        const string SharedName = "ProjectSettings/Tilewright.json";

        static string SharedFile => Path.GetFullPath(Path.Combine(Project, SharedName));
        static string LocalFile => Path.Combine(Project, "UserSettings", "Tilewright", "Local.json");

        readonly Json shared = Load(SharedFile), local = Load(LocalFile);

        static Json Load(string path) =>
            Formats.Read(path, "Repair it, or delete it. " + Install) ?? new Json { ["version"] = Formats.Version };

        public static string Stamp => $"{Formats.Stamp(SharedFile)} {Formats.Stamp(LocalFile)}";

        /// <summary>The Python that has Tilewright. Empty means the `tilewright` on PATH.</summary>
        public string Python
        {
            get { return local.Text("python"); }
            set { Save(LocalFile, local, "python", value); }
        }

        /// <summary>As the user wrote it. Only a relative path goes into the team's file.</summary>
        public string Preset
        {
            get { return local.Text("preset") != "" ? local.Text("preset") : shared.Text("preset"); }
            set
            {
                if (value.IndexOfAny(Path.GetInvalidPathChars()) >= 0)
                    throw new PluginException($"{value} is not a path. Name the preset file, without quotes.");
                var machine = Path.IsPathRooted(value);
                if (!machine) Save(SharedFile, shared, "preset", value.Replace('\\', '/'));
                Save(LocalFile, local, "preset", machine ? value : "");
            }
        }

        public bool BuildOnImport
        {
            get { return local["build_on_import"] as bool? ?? true; }
            set { Save(LocalFile, local, "build_on_import", value); }
        }

        public bool CheckBeforeBuild
        {
            get { return shared["check_before_build"] as bool? ?? true; }
            set { Save(SharedFile, shared, "check_before_build", value); }
        }

        public bool CreateMaterials
        {
            get { return local["create_materials"] as bool? ?? true; }
            set { Save(LocalFile, local, "create_materials", value); }
        }

        /// <summary>Folders or materials, by their paths from the target.</summary>
        public string[] TerrainLayers
        {
            get { return shared.Items<string>("terrain_layers").ToArray(); }
            set { Save(SharedFile, shared, "terrain_layers", value.ToList<object>()); }
        }

        /// <summary>Null if none is named, and none lies in or above the project.</summary>
        public string FindPreset()
        {
            if (Preset != "") return Path.GetFullPath(Path.Combine(Project, Preset));
            for (var folder = Project; folder != null; folder = Path.GetDirectoryName(folder))
            {
                var path = Path.Combine(folder, "tilewright.yaml");
                if (File.Exists(path)) return path;
            }
            return null;
        }

        static void Save(string path, Json values, string key, object value)
        {
            if (Equals(values[key], value)) return;
            if (path == SharedFile) Checkout.Require(SharedName);
            try
            {
                var folder = Directory.CreateDirectory(Path.GetDirectoryName(path)).FullName;
                var ignore = Path.Combine(folder, ".gitignore");
                if (path == LocalFile && !File.Exists(ignore)) File.WriteAllText(ignore, "*\n");
                if (File.Exists(path) && new FileInfo(path).IsReadOnly) throw new IOException("it is read-only");
                values[key] = value;
                File.WriteAllText(path, values + "\n");
            }
            catch (Exception error) when (error is IOException || error is UnauthorizedAccessException)
            {
                throw new PluginException($"{path} cannot be written ({error.Message}). Check it out.");
            }
        }
    }
}
