//! The application's imports point one way: a file uses only its own layer and those that `lib.rs`
//! declares before it, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

type Module = Vec<String>;

/// The code of each module, without comments and unit tests.
struct Crate(BTreeMap<Module, String>);

fn read_modules(path: &Path, module: Module, found: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(path).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let inner = [module.clone(), vec![name.clone()]].concat();
        match name.as_str() {
            "tests" | "main" => {}
            _ if path.is_dir() => read_modules(&path, inner, found),
            _ => {
                let code = fs::read_to_string(&path).unwrap();
                let product = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
                let lines = product.lines().filter(|line| !line.trim_start().starts_with("//"));
                let own = if name == "mod" || name == "lib" { module.clone() } else { inner };
                found.insert(own, Vec::from_iter(lines).join("\n"));
            }
        }
    }
}

/// Each path in `code`, with the groups of a `use` spread out.
fn paths(code: &str) -> Vec<Vec<&str>> {
    let is_of_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let (mut found, mut groups, mut path) = (Vec::new(), Vec::<Vec<&str>>::new(), Vec::new());
    let mut rest = code;
    while let Some(letter) = rest.chars().next() {
        let word = &rest[..rest.find(|it| !is_of_word(it)).unwrap_or(rest.len())];
        rest = &rest[word.len().max(letter.len_utf8())..];
        if word.is_empty() {
            groups.truncate(groups.len().saturating_sub(usize::from(letter == '}')));
            path = groups.last().cloned().unwrap_or_default();
            continue;
        }
        path.extend((word != "self").then_some(word));
        if let Some(after) = rest.strip_prefix("::{") {
            groups.push(path.clone());
            rest = after;
        } else if let Some(after) = rest.strip_prefix("::").filter(|it| !it.starts_with(['*', '<']))
        {
            rest = after;
        } else if path.len() > 1 {
            found.push(path.clone());
        }
    }
    found
}

impl Crate {
    /// The module that defines what `path` names within `module`, through any re-exports.
    fn resolve(&self, module: &Module, path: &[&str]) -> Option<Module> {
        let child = |parent: &Module, name: &str| {
            Some([parent.clone(), vec![name.into()]].concat()).filter(|it| self.0.contains_key(it))
        };
        let mut at = match path[0] {
            "crate" => Vec::new(),
            "super" => module[..module.len() - 1].to_vec(),
            name => child(module, name)?,
        };
        for (place, &name) in path.iter().enumerate().skip(1) {
            if name == "super" {
                at.pop();
            } else if let Some(inner) = child(&at, name) {
                at = inner;
            } else {
                let imports =
                    self.0[&at].split(';').filter(|it| it.contains("use ")).flat_map(paths);
                let mut onward = imports.filter(|it| it.last() == Some(&name));
                return match onward.next() {
                    Some(onward) => self.resolve(&at, &[&onward, &path[place + 1..]].concat()),
                    // The root re-exports all of the API.
                    None if at.is_empty() => self.resolve(&at, &["api", name]),
                    None => Some(at),
                };
            }
        }
        Some(at)
    }

    /// The other modules that `module` uses. To re-export is not to use.
    fn used_by(&self, module: &Module) -> BTreeSet<Module> {
        let is_export = |it: &&str| it.contains("pub use ") || it.contains(") use ");
        let statements = self.0[module].split(';').filter(|it| !is_export(it));
        let used = statements.flat_map(paths).filter_map(|path| self.resolve(module, &path));
        used.filter(|it| it != module).collect()
    }

    fn faults(&self) -> Vec<String> {
        let declared = self.0[&Vec::new()].lines().map(|line| line.trim_start_matches("pub "));
        let layers =
            Vec::from_iter(declared.filter_map(|it| it.strip_prefix("mod ")?.strip_suffix(';')));
        let rank = |module: &Module| layers.iter().position(|layer| *layer == module[0]);
        let modules = self.0.keys().filter(|module| !module.is_empty());
        let uses = BTreeMap::from_iter(modules.map(|module| (module, self.used_by(module))));
        let mut faults = Vec::new();
        for (&module, used) in &uses {
            let name = module.join("::");
            let above = used.iter().filter(|it| rank(it) > rank(module));
            faults.extend(above.map(|it| format!("{name} uses {}", it.join("::"))));
            let mut reached = BTreeSet::new();
            let mut next = Vec::from_iter(used);
            while let Some(other) = next.pop() {
                if reached.insert(other) {
                    next.extend(&uses[other]);
                }
            }
            faults.extend(reached.contains(module).then(|| format!("{name} is in a circle")));
        }
        faults
    }
}

#[test]
fn no_import_points_upwards_or_in_a_circle() {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new(), &mut modules);
    assert!(modules.len() > 150, "the modules were not found");
    assert_eq!(Crate(modules).faults(), [""; 0]);
}

#[test]
fn every_way_up_and_around_is_found() {
    let faults = |low: &str, other: &str| {
        let files = [
            ("", "mod low;\nmod high;\npub use high::Top;"),
            ("low", "mod a;\nmod b;\npub(crate) use a::A;"),
            ("low a", low),
            ("low b", other),
            ("high", "pub struct Top;"),
        ];
        let module = |name: &str| name.split_whitespace().map(String::from).collect();
        Crate(files.iter().map(|&(name, code)| (module(name), code.into())).collect()).faults()
    };
    assert_eq!(faults("use std::fmt;", "use super::A;"), [""; 0]);
    for up in
        ["use crate::Top;", "use crate::{low::{self}, high::Top};", "f(super::super::high::Top)"]
    {
        assert_eq!(faults(up, ""), ["low::a uses high"], "{up}");
    }
    assert_eq!(faults("use super::b::B;", "use crate::low::A;").len(), 2);
}
