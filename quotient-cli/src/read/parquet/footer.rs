//! Checks the tree of columns in a footer, before it is built.
//!
//! The `parquet` crate builds it by recursion, and copies a group's name into the path of every
//! column within. The footer is in Thrift's compact protocol.

use super::pages::varint;

const MOST_DEPTH: usize = 32;

/// What each part of a path takes beyond its letters.
const NAME_BYTES: u64 = 32;

const STOP: u8 = 0;
const I32: u8 = 5;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const STRUCT: u8 = 12;

/// The memory that all the columns' paths take. `None` if the tree is damaged or too deep.
pub(super) fn path_bytes(mut footer: &[u8]) -> Option<u64> {
    const SCHEMA: u64 = 2;
    let mut total = 0;
    each_field(&mut footer, |bytes, id, kind| match (id, kind) {
        (SCHEMA, LIST) => tree_bytes(bytes).map(|more| total += more),
        (SCHEMA, _) => None,
        _ => skip(bytes, kind, 0),
    })?;
    Some(total)
}

/// A group that is open: its children still to come, and the length of its path.
struct OpenGroup {
    children: u64,
    path: u64,
}

fn tree_bytes(bytes: &mut &[u8]) -> Option<u64> {
    const NAME: u64 = 4;
    const CHILDREN: u64 = 5;
    let mut open = Vec::<OpenGroup>::new();
    let mut total = 0;
    for _ in 0..list_start(bytes)?.0 {
        while open.pop_if(|group| group.children == 0).is_some() {}
        let mut node = OpenGroup { children: 0, path: NAME_BYTES };
        if let Some(parent) = open.last_mut() {
            parent.children -= 1;
            node.path += parent.path;
        }
        each_field(bytes, |bytes, id, kind| match (id, kind) {
            (NAME, BINARY) => binary(bytes).map(|name| node.path += name.len() as u64),
            (CHILDREN, I32) => varint(bytes).map(|zigzag| node.children = zigzag / 2),
            (NAME | CHILDREN, _) => None,
            _ => skip(bytes, kind, 0),
        })?;
        total += node.path;
        open.push(node);
        (open.len() <= MOST_DEPTH).then_some(())?;
    }
    Some(total)
}

/// `read` takes each field of a struct, given its number and its type.
fn each_field(
    bytes: &mut &[u8],
    mut read: impl FnMut(&mut &[u8], u64, u8) -> Option<()>,
) -> Option<()> {
    let mut id = 0;
    loop {
        let head = *bytes.split_off_first()?;
        if head & 15 == STOP {
            return Some(());
        }
        id = if head >> 4 == 0 { varint(bytes)? / 2 } else { id + u64::from(head >> 4) };
        read(bytes, id, head & 15)?;
    }
}

/// The number of elements, and their type.
fn list_start(bytes: &mut &[u8]) -> Option<(u64, u8)> {
    let head = *bytes.split_off_first()?;
    Some((if head >> 4 == 15 { varint(bytes)? } else { (head >> 4).into() }, head & 15))
}

fn binary<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(varint(bytes)?).ok()?;
    bytes.split_off(..length)
}

fn skip(bytes: &mut &[u8], kind: u8, depth: usize) -> Option<()> {
    const BYTE: u8 = 3;
    const DOUBLE: u8 = 7;
    match kind {
        _ if depth > MOST_DEPTH => None,
        // A Boolean field has its value in its type. In a list, each Boolean takes a byte.
        1 | 2 => Some(()),
        BYTE => bytes.split_off_first().map(drop),
        4..DOUBLE => varint(bytes).map(drop),
        DOUBLE => bytes.split_off(..8).map(drop),
        BINARY => binary(bytes).map(drop),
        LIST => {
            let (count, kind) = list_start(bytes)?;
            (0..count).try_for_each(|_| skip(bytes, kind.max(BYTE), depth + 1))
        }
        STRUCT => each_field(bytes, |bytes, _, kind| skip(bytes, kind, depth + 1)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn depth_and_long_names_are_seen() {
        // Groups named `a` that each hold the next, and then a column.
        let nested = |depth: u8| {
            let groups = b"\x48\x01a\x15\x02\0".repeat(depth.into());
            [&[0x29, 0xfc, depth + 1], &groups[..], b"\x48\x01b\0\0"].concat()
        };
        assert_eq!(super::path_bytes(&nested(2)), Some(33 + 66 + 99));
        assert_eq!(super::path_bytes(&nested(40)), None);
    }
}
