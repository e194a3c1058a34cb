//! What an operator meets: other versions, odd names and files, slips, and a closing terminal.

mod binding;
mod changed_files;
mod checkpoints;
mod hangup;
mod messages;
mod mock;
mod names;
mod outputs;
mod padding;
mod results;
mod runs;
mod serving;
mod versions;
mod warnings;
mod wide_tables;
