using System.Linq;
using UnityEditor;
using UnityEngine;

namespace Tilewright
{
    internal sealed class TextureHooks : AssetPostprocessor
    {
        // Not OnPreprocessTexture: merely having that method makes Unity reimport every texture in the project.
        // This may run in an import worker, so it touches only its own importer.
        void OnPreprocessAsset()
        {
            // A .meta is either the build's, with these settings in it, or holds an artist's choices.
            var importer = assetImporter as TextureImporter;
            if (importer == null || !importer.importSettingsMissing) return;
            try
            {
                var settings = Record.Of(assetPath)?["import_settings"] as Json;
                if (settings != null) Apply(settings, importer);
            }
            catch (PluginException)
            {
                // CheckRecord reports it from the main editor, once the batch is in.
            }
        }

        static void Apply(Json settings, TextureImporter importer)
        {
            importer.textureType = (TextureImporterType)settings.Number("textureType");
            importer.textureShape = TextureImporterShape.Texture2D;
            importer.sRGBTexture = settings.Number("sRGBTexture") != 0;
            importer.wrapModeU = (TextureWrapMode)settings.Number("wrapU");
            importer.wrapModeV = (TextureWrapMode)settings.Number("wrapV");
            importer.alphaSource = (TextureImporterAlphaSource)settings.Number("alphaUsage");
            importer.alphaIsTransparency = settings.Number("alphaIsTransparency") != 0;
            importer.maxTextureSize = settings.Number("maxTextureSize");
            importer.npotScale = (TextureImporterNPOTScale)settings.Number("nPOTScale");
            importer.mipmapEnabled = true;
        }

        static void OnPostprocessAllAssets(string[] imported, string[] deleted, string[] moved, string[] movedFrom)
        {
            if (AssetDatabase.IsAssetImportWorkerProcess()) return;
            foreach (var path in imported) Log.Errors(() => CheckRecord(path));
            if (Application.isBatchMode) return;
            Background.NoteImported(imported.Concat(moved));
            Materials.Request(imported.Select(Record.TargetOf).Where(target => target != null));
        }

        static void CheckSize(string path, int width, int height)
        {
            if (Mathf.IsPowerOfTwo(width) && Mathf.IsPowerOfTwo(height)) return;
            var importer = AssetImporter.GetAtPath(path) as TextureImporter;
            if (importer?.npotScale != TextureImporterNPOTScale.None || !importer.mipmapEnabled) return;
            Log.Warning(
                $"{path} is {width}x{height}, and Unity compresses a texture with mipmaps only if its sides are powers "
                + "of two. Set its Non-Power of 2 to ToNearest, or `power_of_two: true` on its zone to resize it.");
        }

        static void CheckRecord(string path)
        {
            var record = Record.Of(path);
            if (record == null) return;
            CheckSize(path, record.Number("width"), record.Number("height"));
            var recorded = record.Text("guid");
            if (recorded == "" || recorded == AssetDatabase.AssetPathToGUID(path)) return;
            Log.Warning(
                $"{path} has lost its GUID, {recorded}, so materials may have lost it. Restore its .meta from version "
                + "control, or close Unity, delete the .meta and run `tilewright build`.");
        }
    }
}
