using System;
using System.Collections.Generic;
using System.Globalization;
using System.Linq;
using System.Text.RegularExpressions;

namespace Tilewright
{
    /// <summary>A JSON object. JsonUtility cannot tell an absent key from a default, and drops unknown ones.</summary>
    internal sealed class Json
    {
        static readonly Regex Token = new Regex(@"""[^""\\]*(?:\\.[^""\\]*)*""|[\w.+-]+|\S");

        readonly Dictionary<string, object> values = new Dictionary<string, object>();

        /// <summary>A string, double, bool, list or Json. Null if absent.</summary>
        public object this[string key]
        {
            get { object value; return values.TryGetValue(key, out value) ? value : null; }
            set { values[key] = value; }
        }

        public string Text(string key) => this[key] as string ?? "";

        public int Number(string key) => (int)(this[key] as double? ?? 0);

        public IEnumerable<T> Items<T>(string key) => (this[key] as List<object> ?? new List<object>()).OfType<T>();

        /// <summary>Null unless the text is one JSON object.</summary>
        public static Json Parse(string text)
        {
            var tokens = new Queue<string>(Token.Matches(text).Cast<Match>().Select(match => match.Value));
            try
            {
                var value = Value(tokens) as Json;
                return tokens.Count == 0 ? value : null;
            }
            catch (Exception error) when (error is FormatException || error is InvalidOperationException
                || error is ArgumentException || error is OverflowException)
            {
                return null;
            }
        }

        static object Value(Queue<string> tokens)
        {
            var token = tokens.Dequeue();
            switch (token)
            {
                case "{":
                    var members = new Json();
                    Each(tokens, "}", () =>
                    {
                        var key = Value(tokens) as string;
                        Expect(tokens, ":");
                        members[key] = Value(tokens);
                    });
                    return members;
                case "[":
                    var items = new List<object>();
                    Each(tokens, "]", () => items.Add(Value(tokens)));
                    return items;
                case "true": return true;
                case "false": return false;
                case "null": return null;
            }
            // A regular expression's escapes include all of JSON's.
            if (token[0] == '"') return Regex.Unescape(token.Substring(1, token.Length - 2));
            return double.Parse(token, CultureInfo.InvariantCulture);
        }

        static void Each(Queue<string> tokens, string end, Action read)
        {
            for (var first = true; tokens.Peek() != end; first = false)
            {
                if (!first) Expect(tokens, ",");
                read();
            }
            tokens.Dequeue();
        }

        static void Expect(Queue<string> tokens, string token)
        {
            if (tokens.Dequeue() != token) throw new FormatException();
        }

        public override string ToString() =>
            "{\n" + string.Join(",\n", values.Select(pair => $"  {Write(pair.Key)}: {Write(pair.Value)}")) + "\n}";

        static string Write(object value)
        {
            if (value == null) return "null";
            if (value is bool) return (bool)value ? "true" : "false";
            if (value is List<object>) return "[" + string.Join(", ", ((List<object>)value).Select(Write)) + "]";
            if (!(value is string)) return Convert.ToString(value, CultureInfo.InvariantCulture);
            var escaped = ((string)value).Replace("\\", "\\\\").Replace("\"", "\\\"");
            return "\"" + Regex.Replace(escaped, "[^ -~]", match => $"\\u{(int)match.Value[0]:x4}") + "\"";
        }
    }
}
