//! The `completions` and `man` commands, which print a shell completion script and a man page.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::Cli;
use crate::files::input_files::InputFiles;
use crate::files::output;
use crate::report::failure::Outcome;

pub fn completions(shell: Shell) -> Outcome {
    // The generator panics if its writer fails, so it gets one that cannot.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "slpz", &mut script);
    output::print(&InputFiles::default(), |out| out.write_all(&script))
}

/// Prints a single man page, with a section for each command. By default, clap_mangen would refer to a
/// separate page for each command, and those pages do not exist.
pub fn man_page() -> Outcome {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    output::print(&InputFiles::default(), |out| {
        let page = Man::new(cli.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        for command in [&cli].into_iter().chain(cli.get_subcommands()) {
            let (mut section, command_page) = (Vec::new(), Man::new(command.clone()));
            // The generated synopsis would list every flag, and none of their values.
            let usage = command.clone().render_usage().to_string();
            let forms = usage.lines().map(|form| form.trim_start_matches("Usage:").trim());
            writeln!(section, ".SH SYNOPSIS\n{}", verbatim(&Vec::from_iter(forms).join("\n")))?;
            command_page.render_description_section(&mut section)?;
            command_page.render_options_section(&mut section)?;
            let section = String::from_utf8_lossy(&section);
            if command.has_subcommands() {
                write!(out, "{section}")?;
            } else {
                writeln!(out, ".SH \"SLPZ {}\"", command.get_name().to_uppercase())?;
                write!(out, "{}", section.replace(".SH ", ".SS "))?;
            }
            if let Some(notes) = command.get_after_help() {
                writeln!(out, ".SS NOTES\n.in 2n\n{}\n.in", verbatim(&notes.to_string()))?;
            }
        }
        Ok(())
    })
}

/// `text` as roff that keeps its lines as they are.
fn verbatim(text: &str) -> String {
    format!(".nf\n{}\n.fi", text.replace('\\', "\\e").replace('-', "\\-"))
}
