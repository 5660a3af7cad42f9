//! Man pages and completions.

use std::process::Command;

use crate::support::command::{run, run_with};

/// The arguments that name each command, beginning with none for the daemon.
fn commands() -> Vec<Vec<String>> {
    let help = run(&["-h"]).ok().stdout;
    let listed = help.split_once("Commands:\n").unwrap().1.lines();
    let names = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = names.filter(|&name| name != "help").map(|n| vec![n.into()]).collect();
    assert!(commands.len() >= 7, "{help}");
    [vec![Vec::new()], commands].concat()
}

fn output(before: &[&str], command: &[String], after: &[&str]) -> String {
    let command: Vec<&str> = command.iter().map(String::as_str).collect();
    run(&[before, &command, after].concat()).ok().stdout
}

#[test]
fn each_man_page_has_every_flag_of_its_command() {
    for command in commands() {
        let page = output(&["generate", "man"], &command, &[]).replace("\\-", "-");
        let title = [vec!["deltamon".to_owned()], command.clone()].concat().join("-");
        assert!(page.contains(&format!(".TH {title} 1")), "{page}");
        let help = output(&[], &command, &["-h"]);
        let options = help.lines().filter(|line| line.trim_start().starts_with('-'));
        for flag in options.filter_map(|line| line.split(' ').find(|word| word.starts_with("--"))) {
            assert!(page.contains(flag), "{title} lacks {flag}");
        }
    }
}

#[test]
fn an_unknown_page_is_refused_with_the_choices() {
    run(&["generate", "man", "watch"]).fails(2, "choose from estimate");
}

#[test]
#[ignore = "needs groff"]
fn man_pages_format_without_a_warning() {
    for command in commands() {
        let page = output(&["generate", "man"], &command, &[]);
        let mut groff = Command::new("groff");
        groff.args(["-man", "-Kutf8", "-Tutf8", "-ww", "-z"]);
        assert_eq!(run_with(&mut groff, page.as_bytes()).ok().stderr, "", "{command:?}");
    }
}

#[test]
#[ignore = "needs bash"]
fn bash_completes_commands_flags_and_values() {
    let script = run(&["generate", "completions", "bash"]).ok().stdout;
    for (before, word, completed) in [
        ("deltamon", "est", "estimate"),
        ("deltamon", "--wat", "--watch"),
        ("deltamon ncd --output", "new", "newick"),
    ] {
        let ask = format!(
            "{script}
            COMP_WORDS=({before} {word}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _deltamon deltamon {word} ${{COMP_WORDS[-2]}}; echo \"${{COMPREPLY[@]}}\""
        );
        let answer = run_with(&mut Command::new("bash"), ask.as_bytes()).ok().stdout;
        assert_eq!(answer.trim(), completed);
    }
}
