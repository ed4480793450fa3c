//! What `flong` may reach. Nothing touches the network without `--allow-net`.

use std::io;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use clap::Args;
use flong_run::{HostOptions, Outcome};
use flong_runtime::{NativeHost, Resource, Str};
use ureq::http::Response;
use ureq::tls::TlsConfig;
use ureq::{Agent, Body, ResponseExt};

/// How long one resource may take, from the look-up of its host to its last byte.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Args, Default)]
pub struct Network {
    /// Fetch the http: and https: URIs that no catalog maps to a local file, and allow the HTTP POST filter of STX
    #[arg(long, conflicts_with = "sandbox", help_heading = "Access")]
    pub allow_net: bool,
}

/// For the commands that write no secondary results.
#[derive(Args)]
pub struct Access {
    #[command(flatten)]
    host: HostOptions,
    #[command(flatten)]
    network: Network,
}

impl Network {
    pub fn connect(&self, host: NativeHost) -> NativeHost {
        if self.allow_net { host.network(fetch).post(post) } else { host }
    }
}

impl Access {
    /// `named` are the files that the command line names.
    pub fn host<'a>(&'a self, named: impl IntoIterator<Item = &'a Path>) -> Outcome<NativeHost> {
        Ok(self.network.connect(self.host.host(named)?))
    }
}

fn agent() -> &'static Agent {
    static AGENT: LazyLock<Agent> = LazyLock::new(|| {
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but the alternative takes minutes to build"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build();
        let name = concat!("flong/", env!("CARGO_PKG_VERSION"));
        Agent::config_builder().tls_config(tls).user_agent(name).timeout_global(Some(PATIENCE)).build().into()
    });
    &AGENT
}

fn escaped(uri: &str) -> String {
    flong_runtime::uri::percent_encode(uri.as_bytes(), |byte| byte.is_ascii_graphic())
}

fn fetch(uri: &str) -> io::Result<Resource> {
    resource(agent().get(&escaped(uri)).call())
}

fn post(uri: &str, body: &[u8]) -> io::Result<Resource> {
    resource(agent().post(&escaped(uri)).content_type("text/xml; charset=UTF-8").send(body))
}

fn resource(response: Result<Response<Body>, ureq::Error>) -> io::Result<Resource> {
    let mut response = response.map_err(ureq::Error::into_io)?;
    let (uri, encoding) = (response.get_uri().to_string(), response.body().charset().map(str::to_owned));
    let bytes =
        response.body_mut().with_config().limit(Str::MAX_LEN as u64).read_to_vec().map_err(ureq::Error::into_io)?;
    Ok(Resource::new(uri, bytes).with_encoding(encoding))
}
