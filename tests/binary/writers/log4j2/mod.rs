//! Log4j 2's `RollingFile` appender.

use crate::files::site::Site;
use crate::writers::scenario::assert_follows_program;
use crate::writers::writer::{fixture, java};

fn follows(config: &str) {
    let config = fixture("log4j2").join(config);
    let libraries = ["log4j-api", "log4j-core"];
    let command = java("log4j2/LogLines.java", &libraries, ("log4j2.configurationFile", &config));
    assert_follows_program(&Site::new(), command);
}

#[test]
#[ignore = "needs Java, Log4j 2 and faketime"]
fn archive_folder() {
    follows("archive-folder.xml");
}

#[test]
#[ignore = "needs Java, Log4j 2 and faketime"]
fn numbered() {
    follows("numbered.xml");
}

#[test]
#[ignore = "needs Java, Log4j 2 and faketime"]
fn direct_write() {
    follows("direct-write.xml");
}
