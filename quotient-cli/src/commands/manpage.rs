use super::reference::{Entry, Reference, Section};
use crate::Result;
use roff::{Roff, bold, roman};
use std::io::Write;

const EXIT_CODES: [[&str; 2]; 3] = [
    ["0", "Success"],
    ["1", "Bad data, a damaged file, a disagreement with the peer, a lost link or an interruption"],
    ["2", "A wrong command line or --config file"],
];

fn add_entry(page: &mut Roff, form: &str, meaning: &str) {
    page.control("TP", []).text([bold(form)]).text([roman(meaning)]);
}

fn add_sections(page: &mut Roff, heading: &str, sections: &[Section]) {
    page.control("SH", [heading]);
    for Section { title, summary, entries } in sections {
        page.control("SS", [title.as_str()]).text([roman(summary)]);
        entries.iter().for_each(|Entry { form, meaning }| add_entry(page, form, meaning));
    }
}

pub(super) fn run(command: clap::Command) -> Result<()> {
    let mut page = Roff::new();
    let version = format!("quotient {}", command.get_version().unwrap_or_default());
    page.control("TH", ["QUOTIENT", "1", "\"\"", &version]);
    page.control("SH", ["NAME"])
        .text([roman(format!("quotient - {}", command.get_about().unwrap_or_default()))]);
    page.control("SH", ["SYNOPSIS"])
        .text([bold("quotient"), roman(" COMMAND [ARGUMENTS] [OPTIONS]")]);
    let examples =
        command.get_subcommands().filter_map(|it| it.get_after_help().map(ToString::to_string));
    let examples = Vec::from_iter(examples);
    let Reference { commands, shared } = Reference::of(command);
    add_sections(&mut page, "COMMANDS", &commands);
    add_sections(&mut page, "SHARED OPTIONS", &shared);
    page.control("SH", ["EXIT STATUS"]);
    EXIT_CODES.iter().for_each(|[code, meaning]| add_entry(&mut page, code, meaning));
    page.control("SH", ["EXAMPLES"]).control("nf", []);
    for line in examples.iter().flat_map(|it| it.lines()).filter_map(|it| it.strip_prefix("  ")) {
        page.text([roman(line)]);
    }
    page.control("fi", []);
    Ok(std::io::stdout().write_all(page.render().as_bytes())?)
}
