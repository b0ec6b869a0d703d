using System;
using System.Linq;
using UnityEditor;
using UnityEngine;

namespace Tilewright
{
    /// <summary>What the Console shows.</summary>
    internal static class Log
    {
        const string Prefix = "Tilewright: ";

        public static void Info(string message) => Debug.Log(Prefix + message);

        public static void Warning(string message) => Debug.LogWarning(Prefix + message);

        /// <summary>A click on the message selects `source`, if that is an asset.</summary>
        public static void Error(string message, string source = "")
        {
            var path = Settings.AssetPath(source);
            var asset = path == null ? null : AssetDatabase.LoadMainAssetAtPath(path);
            Debug.LogError(Prefix + message, asset);
        }

        public static void Errors(Action action)
        {
            try
            {
                action();
            }
            catch (PluginException error)
            {
                Error(error.Message);
            }
        }

        /// <summary>Logs what needs attention in a build's report, and returns whether all is well.</summary>
        public static bool Report(Json report)
        {
            foreach (var texture in report.Items<Json>("textures").Where(item => item.Text("status") != "unchanged"))
            {
                var source = texture.Text("source");
                foreach (var warning in texture.Items<string>("warnings")) Warning($"{source}: {warning}");
                if (texture.Text("status") == "failed") Error(texture.Text("error"), source);
                if (texture.Text("status") == "stale") Error($"{source} is out of date. Build the textures.", source);
            }
            return report.Number("failed") + report.Number("stale") == 0;
        }

        public static string Totals(Json report)
        {
            var keys = new[] { report.Number("stale") > 0 ? "stale" : "built", "unchanged", "failed" };
            return string.Join(", ", keys.Select(key => $"{report.Number(key)} {key}"));
        }
    }
}
