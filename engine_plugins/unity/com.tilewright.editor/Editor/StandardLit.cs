using UnityEngine;
using UnityEngine.Rendering;

namespace Tilewright
{
    /// <summary>The Built-in pipeline's Standard shader.</summary>
    internal sealed class StandardLit : Lit
    {
        const int Opaque = 0, Cutout = 1, Fade = 2;

        protected override string[] Marks => new[] { "_MainTex", "_MetallicGlossMap", "_Mode" };

        public override void Start() => Set("_Glossiness", Matte);

        public override void Assign(string slot, Texture2D map)
        {
            if (slot == "color") Fill("_MainTex", map);
            if (slot == "normal") Fill("_BumpMap", map, "_NORMALMAP");
            if (slot == "height") Fill("_ParallaxMap", map, "_PARALLAXMAP");
            if (slot == "emissive" && Fill("_EmissionMap", map, "_EMISSION")) Glow("_EmissionColor");
            if (slot != "packed") return;
            Fill("_MetallicGlossMap", map, "_METALLICGLOSSMAP");
            Fill("_OcclusionMap", map);
        }

        public override void Blend(bool cutout)
        {
            if (!Is("_Mode", Opaque)) return;
            Set("_Mode", cutout ? Cutout : Fade);
            if (cutout) ClipAlpha((int)RenderQueue.AlphaTest);
            else BlendAlpha("_ALPHABLEND_ON");
        }
    }
}
