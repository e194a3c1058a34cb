//! Every command and option, from the definitions that give the help. The man page is made from this, and
//! so is the manual's page of commands.

use clap::{Arg, Command};

/// An argument or an option, as it is typed, and what it does.
#[derive(Clone, PartialEq)]
pub(super) struct Entry {
    pub(super) form: String,
    pub(super) meaning: String,
}

/// A command, or some options that several share.
pub(super) struct Section {
    pub(super) title: String,
    pub(super) summary: String,
    pub(super) entries: Vec<Entry>,
}

pub(super) struct Reference {
    pub(super) commands: Vec<Section>,
    pub(super) shared: Vec<Section>,
}

fn entry(option: &Arg) -> Entry {
    let choices =
        Vec::from_iter(option.get_possible_values().iter().map(|it| it.get_name().to_owned()));
    let name = option
        .get_value_names()
        .and_then(<[_]>::first)
        .map_or(option.get_id().as_str().to_uppercase(), |it| it.to_string());
    let is_list = option.get_num_args().is_some_and(|it| it.max_values() > 1);
    let takes_values = option.get_action().takes_values();
    let value = if choices.is_empty() { name } else { choices.join("|") }
        + if is_list { "..." } else { "" };
    let names = [
        option.get_short().map(|it| format!("-{it},")),
        option.get_long().map(|it| format!("--{it}")),
    ];
    let form =
        Vec::from_iter(names.into_iter().flatten().chain(takes_values.then_some(value))).join(" ");
    let mut meaning = option.get_help().map(ToString::to_string).unwrap_or_default();
    for default in option.get_default_values().iter().filter(|_| takes_values) {
        meaning += &format!(" [default: {}]", default.display());
    }
    meaning.extend(option.get_env().map(|variable| format!(" [variable: {}]", variable.display())));
    Entry { form, meaning }
}

/// The commands that have none below them, each with its whole name.
fn leaves(name: String, command: &Command) -> Vec<(String, &Command)> {
    let below = command.get_subcommands().filter(|it| it.get_name() != "help");
    let all = Vec::from_iter(
        below.flat_map(|it| leaves(format!("{name} {}", it.get_name()).trim().into(), it)),
    );
    if all.is_empty() { vec![(name, command)] } else { all }
}

impl Reference {
    pub(super) fn of(mut root: Command) -> Self {
        root.build();
        let all = leaves(String::new(), &root);
        let entries_of = |command: &Command| {
            let options =
                command.get_arguments().filter(|it| !it.is_hide_set() && it.get_id() != "help");
            Vec::from_iter(options.map(|it| (it.get_help_heading().map(String::from), entry(it))))
        };
        let entries = Vec::from_iter(all.iter().map(|(_, command)| entries_of(command)));
        let mut reference = Self { commands: Vec::new(), shared: Vec::new() };
        for ((name, command), own) in all.iter().zip(&entries) {
            let summary = format!("{}.", command.get_about().unwrap_or_default());
            let mut section = Section { title: name.clone(), summary, entries: Vec::new() };
            for pair @ (heading, entry) in own {
                let takers = all.iter().zip(&entries).filter(|(_, theirs)| theirs.contains(pair));
                let takers = Vec::from_iter(takers.map(|((name, _), _)| name.as_str()));
                match heading {
                    Some(heading) if takers.len() == all.len() => {
                        reference.share(heading, "For every command.".into(), entry)
                    }
                    Some(heading) if takers.len() > 1 => {
                        reference.share(heading, format!("For {}.", takers.join(", ")), entry)
                    }
                    _ => section.entries.push(entry.clone()),
                }
            }
            reference.commands.push(section);
        }
        reference
    }

    fn share(&mut self, title: &str, summary: String, entry: &Entry) {
        match self.shared.iter_mut().find(|it| it.title == title && it.summary == summary) {
            Some(section) if section.entries.contains(entry) => {}
            Some(section) => section.entries.push(entry.clone()),
            None => {
                let place = self
                    .shared
                    .iter()
                    .rposition(|it| it.title == title)
                    .map_or(self.shared.len(), |it| it + 1);
                self.shared.insert(
                    place,
                    Section { title: title.into(), summary, entries: vec![entry.clone()] },
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    const START: &str = "<!-- What follows is made from the definitions of the options. -->\n";

    fn markdown(title: &str, sections: &[Section]) -> String {
        let mut text = format!("\n## {title}\n");
        for (place, Section { title, summary, entries }) in sections.iter().enumerate() {
            if place == 0 || sections[place - 1].title != *title {
                text += &format!("\n### {title}\n");
            }
            text += &format!("\n{summary}\n{}", if entries.is_empty() { "" } else { "\n" });
            text.extend(
                entries.iter().map(|Entry { form, meaning }| format!("- `{form}`: {meaning}\n")),
            );
        }
        text
    }

    #[test]
    fn the_page_of_commands_follows_the_definitions() {
        let Reference { commands, shared } = Reference::of(crate::commands::Cli::command());
        assert!(
            commands
                .iter()
                .chain(&shared)
                .flat_map(|it| &it.entries)
                .all(|it| it.meaning.len() > 5)
        );
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/commands.md");
        let page = std::fs::read_to_string(path).unwrap();
        let (prose, _) = page.split_once(START).unwrap();
        let due = [
            prose,
            START,
            &markdown("Each command", &commands),
            &markdown("Shared options", &shared),
        ]
        .concat();
        if std::env::var_os("QUOTIENT_REWRITE").is_some() {
            std::fs::write(path, &due).unwrap();
        }
        let first = page.lines().zip(due.lines()).find(|(found, due)| found != due);
        assert!(
            page == due,
            "to bring docs/commands.md up to date, run this test with QUOTIENT_REWRITE=1: {first:?}"
        );
    }
}
