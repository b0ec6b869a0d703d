using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using UnityEditor;

namespace Tilewright
{
    /// <summary>Where the preset file's folders are. The command is asked whenever that may have changed.</summary>
    internal static class Layout
    {
        const string StampKey = "Tilewright layout stamp", Key = "Tilewright layout";

        public static readonly Job Describe = new Job("plugin describe", "Reading the preset file", Remember);

        static Json known = Json.Parse(SessionState.GetString(Key, "{}"));
        static string settingsStamp, preset;

        /// <summary>Empty while unknown.</summary>
        public static string StatusFile => known.Text("status_file");

        /// <summary>If not, Follow has said why.</summary>
        public static bool AreSettingsReadable { get; private set; }

        /// <summary>As asset paths.</summary>
        public static IEnumerable<string> TargetFolders =>
            TargetsIn(known).Select(target => Settings.AssetPath(target.Text("path")));

        /// <summary>Those that deliver into this project.</summary>
        public static IEnumerable<Json> TargetsIn(Json layout) =>
            layout.Items<Json>("targets").Where(target => Settings.AssetPath(target.Text("path")) != null);

        /// <summary>Being read, or waiting for a mistake in the preset file to be corrected.</summary>
        public static bool IsPending => Describe.IsBusy || (preset != null && StatusFile == "");

        /// <summary>Each change is acted on once, so each error is shown once.</summary>
        public static void Follow()
        {
            if (settingsStamp != Settings.Stamp)
            {
                settingsStamp = Settings.Stamp;
                preset = null;
                AreSettingsReadable = false;
                var settings = new Settings();
                AreSettingsReadable = true;
                // A teammate who only pulls the textures needs no Tilewright, and hears nothing of it.
                preset = Command.IsSetUp(settings) ? settings.FindPreset() : null;
            }
            var stamp = preset == null ? "" : $"{settingsStamp} {Formats.Stamp(preset)}";
            if (stamp == SessionState.GetString(StampKey, "")) return;
            SessionState.SetString(StampKey, stamp);
            Remember(new Json());
            if (preset != null) Describe.Request();
        }

        /// <summary>The mistake may have been in another file, such as a missing style.</summary>
        public static void RetryIfUnknown()
        {
            if (IsPending && !Describe.IsBusy) Describe.Request();
        }

        static void Remember(Json layout)
        {
            known = layout;
            SessionState.SetString(Key, layout.ToString());
            // Their textures may have been imported before the package, or a setting, was there.
            Materials.Request(TargetFolders);
        }

        /// <summary>No target may lie inside a source folder, so no output is ever a source.</summary>
        public static bool IsSource(string assetPath)
        {
            var path = Comparable(Path.Combine(Settings.Project, assetPath));
            return known.Items<Json>("zones").Any(
                zone => path.StartsWith(Comparable(zone.Text("source")), StringComparison.OrdinalIgnoreCase));
        }

        static string Comparable(string path) => path.Replace('\\', '/').TrimEnd('/').Normalize() + "/";
    }
}
