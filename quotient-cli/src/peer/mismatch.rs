//! The options that a party would have to change, to agree with its peer.

use crate::files::terms::{Difference, Given, Term, differences};

/// A disagreement on options. It displays as the first difference.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Mismatch {
    pub(crate) message: String,
    pub(crate) changes: Vec<Change>,
}

#[derive(Debug)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "the commands give the advice"))]
pub(crate) struct Change {
    /// The options that may have set it on this side, by their long names.
    pub(crate) replaces: Vec<&'static str>,
    /// What to give in their place, which may be nothing.
    pub(crate) by: Vec<(&'static str, Setting)>,
}

#[derive(Debug)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "the commands give the advice"))]
pub(crate) enum Setting {
    Flag,
    Value(String),
    /// A value that only this side's user knows, such as a file's name.
    OwnChoice,
}

/// What makes the terms `own` those of the `peer`, as far as options can.
pub(super) fn changes(own: &[Term], peer: &[Term]) -> Vec<Change> {
    let change = |Difference { term, theirs, .. }: Difference<'_>| {
        change(term, peer.iter().find(|it| it.topic() == term.topic()), theirs)
    };
    differences(own, peer).filter_map(change).collect()
}

/// `theirs` is the peer's term on the same topic, and `value` is that in words.
fn change(term: &Term, theirs: Option<&Term>, value: String) -> Option<Change> {
    use Setting::{Flag, OwnChoice, Value};
    let option = match term {
        Term::Length(_) => "steps",
        Term::HasOutput(_) => "output",
        Term::OpensScores(_) => "scores",
        _ => term.label().strip_prefix("--")?,
    };
    let rivals: &[&str] = match term {
        Term::Length(_) => &["epochs"],
        Term::Centred(_) => &["no-centre"],
        Term::Link(_) => &["round-trip", "bandwidth"],
        Term::OpensScores(_) => &["probabilities", "threshold"],
        _ => &[],
    };
    let by = match (term, theirs) {
        (Term::Decay(_), None) => vec![(option, Value("0".into()))],
        (Term::Centred(_), None) => vec![("no-centre", Flag)],
        (Term::Recipe(_), None) => vec![(option, Value(value))],
        (_, None) => Vec::new(),
        (_, Some(Term::Length(length))) => vec![(option, Value(length.steps.to_string()))],
        (_, Some(Term::Link(link))) => {
            match link.strip_suffix(" MB/s").and_then(|it| it.split_once(" ms at ")) {
                Some((delay, speed)) => {
                    vec![("round-trip", Value(delay.into())), ("bandwidth", Value(speed.into()))]
                }
                None => vec![(option, Value(value))],
            }
        }
        (_, Some(Term::Init(_) | Term::ClassWeights(_))) => vec![(option, OwnChoice)],
        (
            _,
            Some(
                Term::HasIds(Given(has))
                | Term::HasTest(Given(has))
                | Term::HasCheckpoints(Given(has))
                | Term::HasOutput(Given(has)),
            ),
        ) => Vec::from_iter(has.then_some((option, OwnChoice))),
        (
            _,
            Some(
                Term::NoBias(is_set)
                | Term::Scores(is_set)
                | Term::OpensScores(is_set)
                | Term::Centred(Given(is_set))
                | Term::ByPosition(Given(is_set))
                | Term::ExactIds(Given(is_set))
                | Term::RepeatedIds(Given(is_set))
                | Term::HasMetrics(Given(is_set)),
            ),
        ) => Vec::from_iter(is_set.then_some((option, Flag))),
        _ => vec![(option, Value(value))],
    };
    Some(Change { replaces: [&[option], rivals].concat(), by })
}
