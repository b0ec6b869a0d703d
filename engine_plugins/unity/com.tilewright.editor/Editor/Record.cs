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
            var target = TargetOf(assetPath);
            if (target == null) return null;
            return Formats.Read($"{Settings.Project}/{PathOf(assetPath, target)}", "Run `tilewright build`.");
        }

        /// <summary>The folder that the texture was delivered to, or null.</summary>
        public static string TargetOf(string assetPath)
        {
            if (!assetPath.EndsWith(".png", StringComparison.Ordinal)) return null;
            // Any folder above may be the target.
            for (var slash = assetPath.LastIndexOf('/'); slash > 0; slash = assetPath.LastIndexOf('/', slash - 1))
            {
                var target = assetPath.Substring(0, slash);
                if (File.Exists($"{Settings.Project}/{PathOf(assetPath, target)}")) return target;
            }
            return null;
        }

        static string PathOf(string assetPath, string target) =>
            $"{target}/.tilewright{assetPath.Substring(target.Length, assetPath.Length - target.Length - 4)}.json";
    }
}
