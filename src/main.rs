//! The `gridbit` command.

fn main() -> std::process::ExitCode {
    gridbit::cli::main(std::env::args_os(), Default::default()).into()
}
