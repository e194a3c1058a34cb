//! The `quotient` command.

// Every step allocates the same large buffers, which the system allocator would fault in anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    quotient_cli::main()
}
