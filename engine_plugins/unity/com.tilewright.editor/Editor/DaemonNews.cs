using System.Linq;
using UnityEditor;

namespace Tilewright
{
    /// <summary>Follows the daemon's status file, which it rewrites only when something happens.</summary>
    internal static class DaemonNews
    {
        const string StampKey = "Tilewright status stamp", Key = "Tilewright status";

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
            foreach (var failure in status.Items<Json>("failures").Where(item => !shown.Contains(item.Text("error"))))
                Log.Error(failure.Text("error"), failure.Text("source"));
            var problem = status.Text("config_error");
            if (problem != "" && problem != before.Text("config_error")) Log.Error(problem);
            var builtBefore = before.Number("pid") == status.Number("pid") ? before.Number("built") : 0;
            return status.Number("built") > builtBefore;
        }
    }
}
