//! A throw-away certificate authority, from `openssl`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tempfile::TempDir;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use crate::support::command::run_with;

/// A directory with `ca.crt`, and `server` and `client` certificates (`.crt`, `.key`) for loopback.
pub struct Certificates(TempDir);

impl Certificates {
    pub fn new() -> Self {
        let directory = TempDir::new().unwrap();
        let issue = |name: &str, more: &str| {
            let arguments = format!(
                "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 1 \
                 -subj /CN={name} -keyout {name}.key -out {name}.crt {more}"
            );
            let mut openssl = Command::new("openssl");
            run_with(openssl.current_dir(&directory).args(arguments.split_whitespace()), b"").ok();
        };
        let leaf = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE \
                    -addext subjectAltName=IP:127.0.0.1";
        issue("ca", "");
        issue("server", leaf);
        issue("client", leaf);
        Self(directory)
    }

    pub fn directory(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory().join(name)
    }

    pub fn trusted(&self) -> TlsConfig {
        let authority = Certificate::from_pem(&fs::read(self.path("ca.crt")).unwrap()).unwrap();
        TlsConfig::builder().root_certs(RootCerts::new_with_certs(&[authority])).build()
    }

    pub fn server(&self) -> rustls::ServerConfig {
        let certificate = CertificateDer::from_pem_file(self.path("server.crt")).unwrap();
        let key = PrivateKeyDer::from_pem_file(self.path("server.key")).unwrap();
        let provider = rustls::crypto::aws_lc_rs::default_provider();
        let builder = rustls::ServerConfig::builder_with_provider(provider.into());
        let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        builder.with_single_cert(vec![certificate], key).unwrap()
    }
}
