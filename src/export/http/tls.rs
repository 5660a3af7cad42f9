//! Turns `tls_server_config` into a TLS acceptor.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, bail, ensure};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig, version};
use tokio_rustls::TlsAcceptor;

use super::web_config::{Secret, Tls, TlsVersion};

/// Four times the size of a system's whole bundle of authorities.
const MAX_PEM_BYTES: u64 = 1 << 20;

pub(super) fn acceptor(tls: &Tls) -> anyhow::Result<TlsAcceptor> {
    let allowed =
        tls.min_version.unwrap_or(TlsVersion::Tls12)..=tls.max_version.unwrap_or(TlsVersion::Tls13);
    ensure!(!allowed.is_empty(), "min_version is above max_version");
    let versions: Vec<_> =
        [(TlsVersion::Tls12, &version::TLS12), (TlsVersion::Tls13, &version::TLS13)]
            .into_iter()
            .filter_map(|(name, version)| allowed.contains(&name).then_some(version))
            .collect();
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = ServerConfig::builder_with_provider(Arc::clone(&provider))
        .with_protocol_versions(&versions)?;

    let builder = if tls.verifies_clients() {
        let authorities = Pem::load("client_ca", &tls.client_ca, &tls.client_ca_file)?;
        let mut roots = RootCertStore::empty();
        for authority in authorities.certificates()? {
            roots.add(authority).with_context(|| authorities.origin.clone())?;
        }
        let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider);
        builder.with_client_cert_verifier(verifier.build()?)
    } else {
        ensure!(
            tls.client_ca.is_none() && tls.client_ca_file.is_none(),
            "a client CA does nothing without `client_auth_type: RequireAndVerifyClientCert`"
        );
        builder.with_no_client_auth()
    };

    let chain = Pem::load("cert", &tls.cert, &tls.cert_file)?;
    let key = Pem::load("key", &tls.key, &tls.key_file)?;
    let config = builder
        .with_single_cert(chain.certificates()?, key.private_key()?)
        .with_context(|| format!("cannot use {} with {}", chain.origin, key.origin))?;
    Ok(Arc::new(config).into())
}

/// The parser's errors quote its input, which may be a private key, so they are never passed on.
struct Pem {
    /// The config key, and the path if there is one.
    origin: String,
    text: String,
}

impl Pem {
    fn load(key: &str, inline: &Option<Secret>, file: &Option<PathBuf>) -> anyhow::Result<Self> {
        match (inline, file) {
            (Some(text), None) => Ok(Self { origin: key.into(), text: text.0.clone() }),
            (None, Some(path)) => {
                let origin = format!("{key}_file {path:?}");
                let text = read_text(path).with_context(|| format!("cannot read {origin}"))?;
                Ok(Self { origin, text })
            }
            (None, None) => bail!("{key}_file is missing"),
            (Some(_), Some(_)) => bail!("give {key} or {key}_file, not both"),
        }
    }

    fn certificates(&self) -> anyhow::Result<Vec<CertificateDer<'static>>> {
        match CertificateDer::pem_slice_iter(self.text.as_bytes()).collect::<Result<Vec<_>, _>>() {
            Ok(certificates) if !certificates.is_empty() => Ok(certificates),
            _ => bail!("{} holds no certificate in PEM form", self.origin),
        }
    }

    fn private_key(&self) -> anyhow::Result<PrivateKeyDer<'static>> {
        PrivateKeyDer::from_pem_slice(self.text.as_bytes())
            .map_err(|_| anyhow!("{} holds no unencrypted private key in PEM form", self.origin))
    }
}

fn read_text(path: &Path) -> anyhow::Result<String> {
    // Opening a FIFO would wait for ever.
    ensure!(path.metadata()?.is_file(), "not a regular file");
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_PEM_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_PEM_BYTES, "larger than the limit of 1 MiB");
    // This follows a byte-order mark, to UTF-16 too.
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}
