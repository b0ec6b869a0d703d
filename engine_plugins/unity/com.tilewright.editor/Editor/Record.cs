using System;
using System.IO;

namespace Tilewright
{
    /// <summary>The build's record of a texture. Having one is what makes a texture ours.</summary>
    internal static class Record
    {
        /// <summary>Null for any other asset. It keeps no state, so import workers can call it.</summary>
        public static Json Of(string assetPath)
        {
            if (!assetPath.EndsWith(".png", StringComparison.Ordinal)) return null;
            var stem = assetPath.Substring(0, assetPath.Length - ".png".Length);
            // Any folder above may be the target.
            for (var slash = stem.LastIndexOf('/'); slash > 0; slash = stem.LastIndexOf('/', slash - 1))
            {
                var path = $"{Settings.Project}/{stem.Substring(0, slash)}/.tilewright{stem.Substring(slash)}.json";
                if (File.Exists(path)) return Formats.Read(path, "Run `tilewright build`.");
            }
            return null;
        }
    }
}
