using UnityEditor.Build;
using UnityEditor.Build.Reporting;

namespace Tilewright
{
    /// <summary>Keeps stale textures out of a player. Only a BuildFailedException stops a build.</summary>
    internal sealed class StaleCheck : IPreprocessBuildWithReport
    {
        const string WayOut = "Or turn this check off in Project Settings > Tilewright.";

        public int callbackOrder => 0;

        public void OnPreprocessBuild(BuildReport build)
        {
            try
            {
                var settings = new Settings();
                if (!settings.CheckBeforeBuild || settings.FindPreset() == null) return;
                using (var command = new Command("build --check"))
                {
                    var report = command.Result();
                    if (Log.Report(report)) return;
                    throw new PluginException($"{Log.Totals(report)}. Choose Tools > Tilewright > Build Textures.");
                }
            }
            catch (PluginException error)
            {
                throw new BuildFailedException($"Tilewright: {error.Message}\n{WayOut}");
            }
        }
    }
}
