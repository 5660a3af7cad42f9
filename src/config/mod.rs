//! Settings: a YAML document, with flags laid over it, resolved once into each module's own types.

mod document;
mod resolve;
mod settings;
pub mod value;
mod yaml;

use std::path::{self, Path};

use anyhow::Result;

pub use document::Document;
pub use settings::Settings;

const EXAMPLE: &str = include_str!("../../config.example.yaml");

/// Reads a config file.
pub fn load(path: &Path) -> Result<Document> {
    let mut document: Document = yaml::load(path, &example_keys())?;
    if let Some(directory) = path::absolute(path)?.parent() {
        document.anchor(directory);
    }
    Ok(document)
}

/// The keys of the example, as `section.key`. A test keeps them complete.
fn example_keys() -> Vec<String> {
    let example: serde_yaml::Mapping = serde_yaml::from_str(EXAMPLE).unwrap_or_default();
    let mut keys = Vec::new();
    for (section, value) in &example {
        let Some(section) = section.as_str() else { continue };
        keys.push(section.to_owned());
        let inner = value.as_mapping().into_iter().flat_map(serde_yaml::Mapping::keys);
        keys.extend(inner.filter_map(|key| Some(format!("{section}.{}", key.as_str()?))));
    }
    keys
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::source::socket::Listener;

    fn parse(text: &str) -> Document {
        yaml::parse(text, &[]).unwrap()
    }

    /// The keys that the parser accepts after `prefix`, as its own error lists them.
    fn accepted(prefix: &str, suffix: &str) -> BTreeSet<String> {
        let fault = yaml::parse::<Document>(&format!("{prefix}{{zzz: 1}}{suffix}"), &[]).err();
        let message = fault.unwrap().message;
        let keys = message.split_once("expected one of: ").filter(|_| message.contains("key"));
        keys.iter().flat_map(|(_, keys)| keys.split(", ")).map(str::to_owned).collect()
    }

    /// The items that the example shows in comments under `section`.
    fn sample_items(section: &str) -> String {
        let (_, below) = EXAMPLE.split_once(&format!("\n{section}: []\n")).unwrap();
        let items = below.lines().map_while(|line| line.strip_prefix('#'));
        format!("{section}:\n{}", items.collect::<Vec<_>>().join("\n"))
    }

    #[test]
    fn the_example_lists_every_key() {
        let mut keys = accepted("", "");
        for section in keys.clone() {
            let inner = accepted(&format!("{section}: "), "");
            keys.extend(inner.iter().map(|key| format!("{section}.{key}")));
        }
        assert!(keys.contains("state.dir"));
        assert_eq!(keys, example_keys().into_iter().collect());
    }

    #[test]
    fn the_example_shows_every_key_of_a_socket_and_of_a_rule() {
        for section in ["sockets", "rules"] {
            let items = sample_items(section);
            parse(&items);
            let keys = accepted(&format!("{section}: ["), "]");
            assert!(keys.len() > 3);
            for key in keys {
                assert!(items.contains(&format!(" {key}: ")), "{section} lacks {key}");
            }
        }
        let udp = &parse(&sample_items("sockets")).sockets[1].0;
        assert_eq!(*udp, Listener::new(udp.endpoint.clone()));
    }

    #[test]
    fn the_example_gives_the_defaults() {
        let describe = |text: &str| format!("{:#?}", parse(text).resolve().unwrap());
        assert_eq!(describe(EXAMPLE), describe("watch: /var/log"));
        assert!(describe(EXAMPLE).contains(&Settings::default().max_streams.to_string()));
    }
}
