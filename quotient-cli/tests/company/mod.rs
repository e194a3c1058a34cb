//! In a company's network: through its proxy, from files, and into its logs.

mod config;
mod logs;
mod proxy;

use crate::common::Folder;

const RUN: &str =
    "--schema #.toml --id patient --net linear --steps 2 --reveal-to both --link lan --json";

impl Folder {
    /// With keys, and two owners' tables and schemas.
    fn of_two_owners() -> Self {
        let folder = Self::new().with_keys();
        let rows = |header: &str, cell: fn(u32) -> u32| {
            header.to_owned()
                + &String::from_iter(
                    (0..120).map(|it| format!("\nP{it},{},{}", it * 7 % 11, cell(it))),
                )
        };
        folder.write("1.csv", rows("patient,age,diagnosis", |it| it % 3 % 2));
        folder.write("2.csv", rows("patient,visits,premium", |it| it * 13 % 50));
        folder.ok("schema 1.csv --id patient -o 1.toml");
        folder.ok("schema 2.csv --id patient --no-label -o 2.toml");
        folder
    }
}

#[test]
fn the_man_page_has_every_command_and_option_of_the_help() {
    let folder = Folder::new();
    let page = folder.ok("manpage").replace("\\-", "-");
    assert!(page.contains("\n.TH QUOTIENT 1 "));
    let help = folder.ok("--help");
    let commands = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap().lines();
    let names = commands
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|it| !["", "help"].contains(it));
    let mut options = 0;
    for name in names {
        assert!(
            [" ", " \""].iter().any(|start| page.contains(&format!("\n.SS{start}{name}"))),
            "{name}"
        );
        let help = folder.ok(&format!("{name} -h"));
        for option in
            help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next())
        {
            assert!(page.contains(&format!("--{option}")), "{name} --{option}");
            options += 1;
        }
    }
    assert!(options > 200, "{options}");
}
