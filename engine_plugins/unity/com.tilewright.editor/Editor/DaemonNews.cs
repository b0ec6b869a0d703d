using System.Collections.Generic;
using System.Linq;
using UnityEditor;

namespace Tilewright
{
    /// <summary>Follows the daemon's status file, which it rewrites only when something happens.</summary>
    internal static class DaemonNews
    {
        const string StampKey = "Tilewright status stamp", Key = "Tilewright status";
        const string SavesKey = "Tilewright read-only saves";

        /// <summary>Logs the failures that are new, and returns whether textures were delivered.</summary>
        public static bool Read(string file)
        {
            if (file == "") return false;
            string stamp = Formats.Stamp(file), seen = SessionState.GetString(StampKey, "");
            if (stamp == seen) return false;
            SessionState.SetString(StampKey, stamp);
            // The file as first found may be from a daemon that stopped long ago.
            var status = seen == "" ? null : Formats.Read(file, "Restart the daemon.");
            if (status == null) return false;
            var before = Json.Parse(SessionState.GetString(Key, "{}"));
            SessionState.SetString(Key, status.ToString());

            var shown = before.Items<Json>("failures").Select(failure => failure.Text("error")).ToList();
            var failures = status.Items<Json>("failures").ToList();
            var locked = failures.FindAll(item => Checkout.IsPossible && item.Text("error").Contains("is read-only"));
            foreach (var failure in failures.Except(locked).Where(item => !shown.Contains(item.Text("error"))))
                Log.Error(failure.Text("error"), failure.Text("source"));
            BuildOncePerSave(locked.Select(failure => failure.Text("source")));
            foreach (var key in new[] { "config_error", "fatal_error" })
                if (status.Text(key) != "" && status.Text(key) != before.Text(key)) Log.Error(status.Text(key));
            var builtBefore = before.Number("pid") == status.Number("pid") ? before.Number("built") : 0;
            return status.Number("built") > builtBefore;
        }

        /// <summary>The daemon cannot check files out, and a build from the editor can.</summary>
        static void BuildOncePerSave(IEnumerable<string> sources)
        {
            var saves = sources.Select(source => $"{source} {Formats.Stamp(source)}").ToList();
            if (saves.Except(SessionState.GetString(SavesKey, "").Split('\n')).Any()) Background.RequestBuild();
            SessionState.SetString(SavesKey, string.Join("\n", saves));
        }
    }
}
