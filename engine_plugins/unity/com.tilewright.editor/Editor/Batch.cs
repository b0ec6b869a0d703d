using UnityEditor;

namespace Tilewright
{
    /// <summary>For `-batchmode -quit -executeMethod`. Each throws on failure, and Unity then exits with 1.</summary>
    public static class Batch
    {
        /// <summary>Builds the textures that are out of date, and imports them.</summary>
        public static void Build()
        {
            try
            {
                Run("build");
            }
            finally
            {
                AssetDatabase.Refresh();
            }
        }

        /// <summary>Changes nothing, and fails if a texture is out of date.</summary>
        public static void Check() => Run("build --check");

        static void Run(string words)
        {
            using (var command = new Command(words))
            {
                var report = command.Result();
                if (!Log.Report(report)) throw new PluginException($"Tilewright: {Log.Totals(report)}");
                Log.Info(Log.Totals(report));
            }
        }
    }
}
