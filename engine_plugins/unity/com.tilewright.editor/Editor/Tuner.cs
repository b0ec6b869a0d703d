using System.IO;
using UnityEditor;
using UnityEngine;

namespace Tilewright
{
    /// <summary>`tilewright tune`. The command keeps one for the preset file, which outlives script reloads.</summary>
    internal static class Tuner
    {
        const string StopFileKey = "Tilewright tuner stop file";

        public static readonly Job Start = new Job("plugin tune", "Starting the tuning page", Show);
        public static readonly Job Stop =
            new Job("plugin stop-tuning", "Stopping the tuning page", result => Log.Info(result.Text("message")));

        static void Show(Json result)
        {
            Log.Info(result.Text("message"));
            if (Equals(result["started"], true)) SessionState.SetString(StopFileKey, result.Text("stop_file"));
            else Application.OpenURL(result.Text("address"));
        }

        public static void StopIfOurs()
        {
            var file = SessionState.GetString(StopFileKey, "");
            if (file != "" && Directory.Exists(Path.GetDirectoryName(file))) File.WriteAllText(file, "");
        }
    }
}
