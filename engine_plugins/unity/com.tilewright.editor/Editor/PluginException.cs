using System;

namespace Tilewright
{
    /// <summary>Names the file, the cause and the fix.</summary>
    internal sealed class PluginException : Exception
    {
        public PluginException(string message) : base(message) { }
    }
}
