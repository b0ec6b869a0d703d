using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;

namespace Tilewright
{
    /// <summary>A texture that a build has delivered, as its record describes it.</summary>
    internal sealed class Delivery
    {
        static readonly Dictionary<string, Delivery> Known = new Dictionary<string, Delivery>();

        string home;
        Json record;

        /// <summary>From the project's folder.</summary>
        public string RecordPath { get; private set; }

        /// <summary>An artist may have dragged it elsewhere, and builds then deliver it there.</summary>
        public string AssetPath => string.IsNullOrEmpty(Record?.Text("moved_to")) ? home : Record.Text("moved_to");

        /// <summary>When the record was written, in ticks.</summary>
        public long Time { get; private set; }

        /// <summary>Null if it is damaged or newer, which the texture's import reports.</summary>
        public Json Record => record ?? (record = Read());

        Json Read()
        {
            try
            {
                return Formats.Read(Path.Combine(Settings.Project, RecordPath), "");
            }
            catch (PluginException)
            {
                return null;
            }
        }

        /// <summary>`target` is an asset path. A record is read when asked for, and again if it changes.</summary>
        public static List<Delivery> In(string target)
        {
            var records = new DirectoryInfo(Path.Combine(Settings.Project, target, ".tilewright"));
            try
            {
                return records.GetDirectories()
                    .SelectMany(zone => zone.GetFiles("*.json", SearchOption.AllDirectories))
                    .Select(found => Of(found, target, found.FullName.Substring(records.FullName.Length)))
                    .OrderBy(delivery => delivery.home, StringComparer.Ordinal).ToList();
            }
            catch (DirectoryNotFoundException)
            {
                return new List<Delivery>();
            }
        }

        static Delivery Of(FileInfo found, string target, string name)
        {
            Delivery known;
            var time = found.LastWriteTimeUtc.Ticks;
            if (Known.TryGetValue(found.FullName, out known) && known.Time == time) return known;
            name = name.Replace(Path.DirectorySeparatorChar, '/');
            return Known[found.FullName] = new Delivery
            {
                home = target + Path.ChangeExtension(name, "png"),
                RecordPath = $"{target}/.tilewright{name}",
                Time = time,
            };
        }
    }
}
