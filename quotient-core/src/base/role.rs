/// Which of the two parties this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Party 1.
    First,
    /// Party 2.
    Second,
}

impl Role {
    /// The peer's role.
    pub fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }

    /// Where the parties take turns at one side of a protocol, whether task `index` is this party's
    /// turn.
    pub(crate) fn leads(self, index: usize) -> bool {
        index % 2 == self as usize
    }
}
