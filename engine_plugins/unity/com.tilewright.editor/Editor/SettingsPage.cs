using System.Linq;
using UnityEditor;

namespace Tilewright
{
    internal static class SettingsPage
    {
        public const string Path = "Project/Tilewright";

        [SettingsProvider]
        static SettingsProvider Create() => new SettingsProvider(Path, SettingsScope.Project) { guiHandler = Draw };

        static void Draw(string search)
        {
            Settings settings;
            try
            {
                settings = new Settings();
            }
            catch (PluginException error)
            {
                EditorGUILayout.HelpBox(error.Message, MessageType.Error);
                return;
            }
            EditorGUILayout.LabelField("For the team", EditorStyles.boldLabel);
            var preset = EditorGUILayout.DelayedTextField("Preset file", settings.Preset);
            var check = EditorGUILayout.ToggleLeft("Fail player builds on stale textures", settings.CheckBeforeBuild);
            var listed = string.Join(", ", settings.TerrainLayers);
            var terrain = EditorGUILayout.DelayedTextField("Terrain layers for", listed);
            EditorGUILayout.LabelField("On this machine", EditorStyles.boldLabel);
            var python = EditorGUILayout.DelayedTextField("Python", settings.Python);
            var build = EditorGUILayout.ToggleLeft("Build when a source is imported", settings.BuildOnImport);
            var materials = EditorGUILayout.ToggleLeft("Make materials as maps arrive", settings.CreateMaterials);
            EditorGUILayout.HelpBox(
                "The preset file is relative to the project; an absolute path is kept on this machine only. "
                + "Terrain layers are made for the zones, folders and materials listed, as in: dunes, swamp/ground. "
                + "Python is the interpreter that has Tilewright; leave it empty to use the tilewright on PATH.",
                MessageType.Info);
            Log.Errors(() =>
            {
                // Explorer's "Copy as path" adds quotes.
                if (preset != settings.Preset) settings.Preset = preset.Trim(' ', '"');
                if (python != settings.Python) settings.Python = python.Trim(' ', '"');
                if (check != settings.CheckBeforeBuild) settings.CheckBeforeBuild = check;
                if (build != settings.BuildOnImport) settings.BuildOnImport = build;
                if (materials != settings.CreateMaterials) settings.CreateMaterials = materials;
                var places = terrain.Split(',').Select(place => place.Trim().Replace('\\', '/'));
                if (terrain != listed) settings.TerrainLayers = places.Where(place => place != "").ToArray();
            });
        }
    }
}
