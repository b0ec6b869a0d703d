using UnityEditor;

namespace Tilewright
{
    /// <summary>For `-batchmode -quit -executeMethod`. Each throws on failure, and Unity then exits with 1.</summary>
    public static class Batch
    {
        /// <summary>Builds the textures that are out of date, imports them, and makes their materials.</summary>
        public static void Build()
        {
            bool made;
            try
            {
                if (Checkout.IsPossible) Checkout.StaleOutputs(Command.Run("build --check"));
                Conclude(Command.Run("build"));
            }
            finally
            {
                AssetDatabase.Refresh();
                made = !new Settings().CreateMaterials || Materials.UpdateAll();
            }
            if (!made) throw new PluginException("Tilewright: a material could not be made. See the errors above.");
        }

        /// <summary>Changes nothing, and fails if a texture of this project is out of date.</summary>
        public static void Check() => Conclude(StaleCheck.Report());

        static void Conclude(Json report)
        {
            if (!Log.Report(report)) throw new PluginException($"Tilewright: {Log.Totals(report)}");
            Log.Info(Log.Totals(report));
        }
    }
}
