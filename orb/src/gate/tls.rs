//! TLS 1.3 between holders of one [`Key`].
//!
//! The key is the seed of an Ed25519 pair. Each end presents the public half as a raw public key
//! (RFC 7250), signs the handshake, and accepts no public key but its own. There is no certificate,
//! so neither a clock nor a host name plays a part.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{AlwaysResolvesClientRawPublicKeys, Resumption};
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, ring, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{AlwaysResolvesServerRawPublicKeys, NoServerSessionStorage};
use rustls::sign::CertifiedKey;
use rustls::version::TLS13;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName, Error, ServerConfig,
    SignatureScheme,
};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::Key;

/// What precedes an Ed25519 seed in a PKCS #8 document (RFC 8410).
const PKCS8_HEADER: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";

/// The first byte of every TLS connection.
pub(super) const FIRST_BYTE: u8 = 0x16;

/// The fatal alert `insufficient_security`, with which a listener says that it has no key.
pub(super) const NO_KEY_ALERT: &[u8] = b"\x15\x03\x03\x00\x02\x02\x47";

pub(crate) struct Tls {
    pub(super) acceptor: TlsAcceptor,
    pub(super) connector: TlsConnector,
}

impl Tls {
    pub(crate) fn new(key: &Key) -> Self {
        let configured = identity(key).and_then(|own| Self::presenting(own.clone(), &own));
        configured.expect("any seed is an Ed25519 key, and ring offers TLS 1.3")
    }

    fn presenting(own: CertifiedKey, trusted: &CertifiedKey) -> Result<Self, Error> {
        let provider = Arc::new(provider());
        let verifier = Arc::new(SameKey {
            public: trusted.end_entity_cert()?.to_vec(),
            algorithms: provider.signature_verification_algorithms,
        });
        let own = Arc::new(own);

        let mut server = ServerConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[&TLS13])?
            .with_client_cert_verifier(verifier.clone())
            .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(own.clone())));
        server.session_storage = Arc::new(NoServerSessionStorage {});
        server.send_tls13_tickets = 0;

        let mut client = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&TLS13])?
            .dangerous()
            .with_custom_certificate_verifier(verifier)
            .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(own)));
        client.resumption = Resumption::disabled();

        Ok(Self { acceptor: Arc::new(server).into(), connector: Arc::new(client).into() })
    }
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small to build")]
pub(crate) fn provider() -> CryptoProvider {
    ring::default_provider()
}

fn identity(key: &Key) -> Result<CertifiedKey, Error> {
    let signer = ring::sign::any_eddsa_type(&[PKCS8_HEADER, &key.0].concat().into())?;
    let public = signer.public_key().ok_or(Error::General("no public key".into()))?.to_vec();
    Ok(CertifiedKey::new(vec![public.into()], signer))
}

/// Accepts a peer that signs with our own key.
#[derive(Debug)]
struct SameKey {
    public: Vec<u8>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl SameKey {
    fn recognise(&self, presented: &[u8], chain: &[CertificateDer<'_>]) -> Result<(), Error> {
        if presented == self.public && chain.is_empty() {
            Ok(())
        } else {
            Err(CertificateError::ApplicationVerificationFailure.into())
        }
    }
}

/// The methods that the two verifier traits have in common.
macro_rules! signature_checks {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(rustls::PeerIncompatible::Tls12NotOffered.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            _: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            let public = self.public.as_slice().into();
            verify_tls13_signature_with_raw_key(message, &public, signature, &self.algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for SameKey {
    signature_checks!();

    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.recognise(presented, chain).map(|()| ServerCertVerified::assertion())
    }
}

impl ClientCertVerifier for SameKey {
    signature_checks!();

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        presented: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.recognise(presented, chain).map(|()| ClientCertVerified::assertion())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the listener and the dialler each finish the handshake.
    async fn meet(listener: &Tls, dialler: &Tls) -> (bool, bool) {
        let (near, far) = tokio::io::duplex(1 << 16);
        let name = std::net::IpAddr::from([127, 0, 0, 1]).into();
        let (accepted, dialled) =
            tokio::join!(listener.acceptor.accept(near), dialler.connector.connect(name, far));
        (accepted.is_ok(), dialled.is_ok())
    }

    #[tokio::test]
    async fn knowing_the_public_key_is_not_enough_at_either_end() {
        let honest = Tls::new(&Key([1; 32]));
        assert_eq!(meet(&honest, &honest).await, (true, true));

        let [ours, theirs] = [1, 2].map(|byte| identity(&Key([byte; 32])).unwrap());
        let borrowed = CertifiedKey::new(ours.cert.clone(), theirs.key.clone());
        for presented in [theirs, borrowed] {
            let impostor = Tls::presenting(presented, &ours).unwrap();
            assert!(!meet(&honest, &impostor).await.0);
            assert!(!meet(&impostor, &honest).await.1);
        }
    }
}
