use crate::Result;
use std::io::Write;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(quotient completions bash)")]
pub(super) struct CompletionsArgs {
    /// The shell
    shell: clap_complete::Shell,
}

impl CompletionsArgs {
    pub(super) fn run(self, mut command: clap::Command) -> Result<()> {
        // The generator panics if it cannot write, so it is not given the standard output.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "quotient", &mut script);
        Ok(std::io::stdout().write_all(&script)?)
    }
}
