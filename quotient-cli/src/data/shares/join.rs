//! Works out which files hold different columns of the same rows.

use super::{JoinedRows, SharePart, Shares};
use crate::{Result, text};

/// Parts that hold different columns of the same rows.
struct Group {
    parts: Vec<usize>,
    rows: usize,
    /// For each input, and last for the label, whether a part holds it.
    held: Vec<bool>,
}

impl Shares {
    /// Each part joins the first group that has its number of rows and none of its columns.
    pub(super) fn join(&mut self) -> Result<()> {
        let width = self.schema().width();
        let mut groups = Vec::<Group>::new();
        let is_used = |(_, part): &(_, &SharePart)| self.needs_labels || !part.inputs.is_empty();
        for (index, part) in self.parts.iter().enumerate().filter(is_used) {
            let mut held = vec![false; width + usize::from(self.needs_labels)];
            part.inputs.iter().for_each(|run| held[run.clone()].fill(true));
            held[width..].fill(part.labelled);
            match groups.iter_mut().find(|group| {
                group.rows == part.rows && !overlap(&group.held, &held).contains(&true)
            }) {
                Some(group) => {
                    group.parts.push(index);
                    group.held.iter_mut().zip(held).for_each(|(group, part)| *group |= part);
                }
                None => groups.push(Group { parts: vec![index], rows: part.rows, held }),
            }
        }
        ensure!(!groups.is_empty(), Input, "{} holds labels alone", self.first().name);
        if let Some(group) = groups.iter().find(|group| group.held.contains(&false)) {
            bail!(Input, "{}", self.why_incomplete(group, &groups));
        }
        let ends = groups.into_iter().scan(0, |end, group| {
            *end += group.rows;
            Some(JoinedRows { parts: group.parts, end: *end })
        });
        self.groups = ends.collect();
        Ok(())
    }

    fn why_incomplete(&self, group: &Group, groups: &[Group]) -> String {
        let names = |group: &Group| {
            text::some_of(group.parts.iter().map(|&part| &self.parts[part].file.name))
        };
        let columns = |chosen: Vec<bool>| text::some_of(self.schema().names_of(&chosen));
        let gap = format!(
            "a gap: no file holds {} for the rows of {}",
            columns(group.held.iter().map(|held| !held).collect()),
            names(group)
        );
        let others = || groups.iter().filter(|other| other.held != group.held);
        if let Some(other) =
            others().find(|other| !overlap(&group.held, &other.held).contains(&true))
        {
            return format!(
                "files that hold different columns must have the same rows, but there are {} in {} and {} in {}",
                text::count(group.rows, "row"),
                names(group),
                other.rows,
                names(other)
            );
        }
        match others().find(|other| other.rows == group.rows) {
            Some(other) => format!(
                "an overlap: {} and {} both hold {}; if they are different rows, there is {gap}",
                names(group),
                names(other),
                columns(overlap(&group.held, &other.held))
            ),
            None => gap,
        }
    }
}

fn overlap(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| a & b).collect()
}
