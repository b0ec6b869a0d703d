using UnityEngine;
using UnityEngine.Rendering;

namespace Tilewright
{
    /// <summary>Universal Render Pipeline/Lit.</summary>
    internal sealed class UrpLit : Lit
    {
        protected override string[] Marks => new[] { "_BaseMap", "_MetallicGlossMap" };

        public override void Start() => Set("_Smoothness", Matte);

        public override void Assign(string slot, Texture2D map)
        {
            if (slot == "color") Fill("_BaseMap", map);
            if (slot == "normal") Fill("_BumpMap", map, "_NORMALMAP");
            if (slot == "height") Fill("_ParallaxMap", map, "_PARALLAXMAP");
            if (slot == "emissive" && Fill("_EmissionMap", map, "_EMISSION")) Glow("_EmissionColor");
            if (slot != "packed") return;
            Fill("_OcclusionMap", map, "_OCCLUSIONMAP");
            // With a map, this same property multiplies the map's smoothness.
            if (Fill("_MetallicGlossMap", map, "_METALLICSPECGLOSSMAP") && Is("_Smoothness", Matte))
                Set("_Smoothness", 1);
        }

        public override void Blend(bool cutout)
        {
            if (!Is("_Surface", 0) || !Is("_AlphaClip", 0)) return;
            if (cutout)
            {
                Set("_AlphaClip", 1);
                ClipAlpha((int)RenderQueue.AlphaTest);
                // Cut-outs are leaves, fences and grates, which are seen from behind too.
                if (Is("_Cull", (int)CullMode.Back)) Set("_Cull", (int)CullMode.Off);
                Material.doubleSidedGI = !Is("_Cull", (int)CullMode.Back);
                return;
            }
            Set("_Surface", 1);
            // Or highlights would show where there is no surface.
            Set("_BlendModePreserveSpecular", 0);
            BlendAlpha("_SURFACE_TYPE_TRANSPARENT");
            Material.SetShaderPassEnabled("DepthOnly", false);
            Material.SetShaderPassEnabled("ShadowCaster", false);
        }
    }
}
