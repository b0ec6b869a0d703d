using UnityEditor;

namespace Tilewright
{
    internal static class Menus
    {
        [MenuItem("Tools/Tilewright/Build Textures", false, 1)]
        static void Build() => Background.Build.Request();

        [MenuItem("Tools/Tilewright/Start Daemon", false, 2)]
        static void StartDaemon() => Background.Start.Request();

        [MenuItem("Tools/Tilewright/Stop Daemon", false, 3)]
        static void StopDaemon() => Background.Stop.Request();

        [MenuItem("Tools/Tilewright/Settings", false, 20)]
        static void OpenSettings() => SettingsService.OpenProjectSettings(SettingsPage.Path);
    }
}
