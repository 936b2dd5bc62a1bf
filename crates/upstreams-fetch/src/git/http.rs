//! Carries git's smart HTTP over the shared client, so that its proxy, certificates, logins and
//! retries hold here too.
//!
//! The protocol is one GET, by which the server advertises what it has, and then POSTs. For a POST,
//! gix wants a writer and a reader at once, while the client wants a whole body that it can send
//! again. So the body is collected in memory, and the request is sent when gix first reads the
//! answer.

use std::{
    any::Any,
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Write},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use artifact_transfer::{Client, Error, Expected, Request, Source};
use gix_transport::client::blocking_io::http::{GetResponse, Http, PostBodyDataKind, PostResponse};

const MAX_ADVERTISEMENT_SIZE: u64 = 256 << 20;
const MAX_PACK_SIZE: u64 = 4 << 30;
const ADVERTISEMENT_TYPE: &str = "application/x-git-upload-pack-advertisement";
const RESULT_TYPE: &str = "application/x-git-upload-pack-result";

pub(super) struct SharedClient {
    client: Client,
    /// The repository's URL after any redirect of the GET. The POSTs go there.
    final_base_url: Option<String>,
}

/// The body of a POST, which gix writes and [`ResponseBody`] sends.
#[derive(Clone, Default)]
pub(super) struct RequestBody(Arc<Mutex<Vec<u8>>>);

/// The answer to a POST.
struct ResponseBody {
    client: Client,
    request: Request,
    request_body: RequestBody,
    /// The answer in a temporary file, once the request has been sent.
    received: Option<File>,
}

impl SharedClient {
    pub(super) fn new(client: &Client) -> Self {
        Self {
            client: client.clone(),
            final_base_url: None,
        }
    }

    fn get_advertisement(&mut self, request: &Request, url: &str) -> Result<Vec<u8>, Error> {
        let reply = self.client.send(request, MAX_ADVERTISEMENT_SIZE)?;
        let url = Source::url(url).to_string();
        if reply.status != 200 {
            return Err(Error::Status {
                url,
                status: reply.status,
                retry_after: None,
            });
        }

        // A dumb server has the same path as a plain file.
        let content_type = reply.header("content-type").unwrap_or_default();
        if !content_type.starts_with(ADVERTISEMENT_TYPE) {
            let cause = format!("found the type {content_type:?}, expected git's smart HTTP");
            return Err(Error::Protocol { url, cause });
        }

        self.final_base_url = reply
            .url
            .split_once("/info/refs")
            .map(|(base, _)| base.to_owned());
        Ok(reply.body)
    }
}

impl Http for SharedClient {
    type Headers = Cursor<String>;
    type ResponseBody = Box<dyn BufRead + Send>;
    type PostBody = RequestBody;

    fn get(
        &mut self,
        url: &str,
        _base_url: &str,
        headers: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> gix::Result<GetResponse<Self::Headers, Self::ResponseBody>> {
        let request = new_request("GET", url, headers).map_err(gix::Error::from_error)?;
        let advertisement = self
            .get_advertisement(&request, url)
            .map_err(gix::Error::from_error)?;

        Ok(GetResponse {
            headers: headers_with_type(ADVERTISEMENT_TYPE),
            body: Box::new(Cursor::new(advertisement)),
        })
    }

    fn post(
        &mut self,
        url: &str,
        _base_url: &str,
        headers: impl IntoIterator<Item = impl AsRef<str>>,
        _body_kind: PostBodyDataKind,
    ) -> gix::Result<PostResponse<Self::Headers, Self::ResponseBody, RequestBody>> {
        let request_body = RequestBody::default();
        let response = ResponseBody {
            client: self.client.clone(),
            request: new_request("POST", url, headers).map_err(gix::Error::from_error)?,
            request_body: request_body.clone(),
            received: None,
        };

        // gix checks the type of the answer. The advertisement has shown that the server speaks
        // this protocol.
        Ok(PostResponse {
            post_body: request_body,
            headers: headers_with_type(RESULT_TYPE),
            body: Box::new(BufReader::new(response)),
        })
    }

    fn configure(&mut self, _options: &dyn Any) -> gix::Result {
        Ok(())
    }

    fn redirected_base_url(&self) -> Option<String> {
        self.final_base_url.clone()
    }
}

/// gix gives each header as one line, `Name: value`.
fn new_request(
    method: &str,
    url: &str,
    headers: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Request, Error> {
    let mut request = Request::new(method, url)?;
    for line in headers {
        let (name, value) = line.as_ref().split_once(':').unwrap_or_default();
        request = request.header(name, value.trim())?;
    }
    Ok(request)
}

fn headers_with_type(content_type: &str) -> Cursor<String> {
    Cursor::new(format!("Content-Type: {content_type}\n"))
}

impl RequestBody {
    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for RequestBody {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl ResponseBody {
    fn send(&self) -> Result<File, Error> {
        let bytes = self.request_body.bytes().clone();
        let length = bytes.len() as u64;
        let request = self
            .request
            .clone()
            .body(Source::bytes("the request", bytes), length);

        let expected = Expected::default().document(MAX_PACK_SIZE);
        self.client
            .open_with_progress(&Source::request(request), &expected)
    }
}

impl Read for ResponseBody {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(file) = &mut self.received {
            return file.read(buffer);
        }

        let file = self.send().map_err(io::Error::other)?;
        self.received.insert(file).read(buffer)
    }
}
