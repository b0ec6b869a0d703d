using System;
using UnityEditor;

namespace Tilewright
{
    /// <summary>A command that runs in the background, one run at a time.</summary>
    internal sealed class Job
    {
        readonly string words, title;
        readonly Action<Json> finished;
        Command command;
        int progress;

        public Job(string words, string title, Action<Json> finished)
        {
            this.words = words;
            this.title = title;
            this.finished = finished;
        }

        // SessionState outlives the reloads that compiling and entering Play mode bring.
        bool Wanted
        {
            get { return SessionState.GetBool("Tilewright " + words, false); }
            set { SessionState.SetBool("Tilewright " + words, value); }
        }

        public bool IsBusy => command != null || Wanted;

        /// <summary>However many requests come during a run, one more run follows it.</summary>
        public void Request() => Wanted = true;

        public void Advance()
        {
            if (command == null && Wanted)
            {
                Wanted = false;
                command = new Command(words);
                progress = Progress.Start("Tilewright", title, Progress.Options.Indefinite);
            }
            else if (command != null && command.IsDone)
            {
                Json result;
                try
                {
                    result = command.Result();
                }
                finally
                {
                    End();
                }
                finished(result);
            }
        }

        /// <summary>A thread that is reading a pipe would hang a reload, so end the run and redo it after.</summary>
        public void Suspend()
        {
            if (command == null) return;
            End();
            Wanted = true;
        }

        void End()
        {
            command.Dispose();
            command = null;
            Progress.Remove(progress);
        }
    }
}
