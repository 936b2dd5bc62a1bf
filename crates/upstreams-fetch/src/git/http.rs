//! Carries git's smart HTTP over the shared client, so that its proxy, certificates, logins and retries hold here too.

use std::{
    any::Any,
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Write},
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Client, Error, Expected, Request, Source};
use gix_transport::client::blocking_io::http::{GetResponse, Http, PostBodyDataKind, PostResponse};

const LARGEST_ADVERTISEMENT: u64 = 256 << 20;
const LARGEST_PACK: u64 = 4 << 30;
const ADVERTISEMENT: &str = "application/x-git-upload-pack-advertisement";

pub(super) struct SharedClient {
    client: Client,
    moved_to: Option<String>,
}

/// The body of a request, which gix writes before it reads the answer.
#[derive(Clone, Default)]
pub(super) struct Question(Arc<Mutex<Vec<u8>>>);

/// Sends its request when it is first read.
struct Answer {
    client: Client,
    request: Request,
    question: Question,
    body: Option<File>,
}

impl SharedClient {
    pub(super) fn new(client: &Client) -> Self {
        Self {
            client: client.clone(),
            moved_to: None,
        }
    }

    fn advertisement(&mut self, request: &Request, url: &str) -> Result<Vec<u8>, Error> {
        let reply = self.client.send(request, LARGEST_ADVERTISEMENT)?;
        let url = Source::url(url).to_string();
        if reply.status != 200 {
            return Err(Error::Status {
                url,
                status: reply.status,
                retry_after: None,
            });
        }
        let kind = reply.header("content-type").unwrap_or_default();
        if !kind.starts_with(ADVERTISEMENT) {
            return Err(Error::Protocol {
                url,
                cause: format!("found the type {kind:?}, expected git's smart HTTP"),
            });
        }
        self.moved_to = reply
            .url
            .split_once("/info/refs")
            .map(|(base, _)| base.to_owned());
        Ok(reply.body)
    }
}

fn request(
    method: &str,
    url: &str,
    headers: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Request, Error> {
    headers
        .into_iter()
        .try_fold(Request::new(method, url)?, |request, line| {
            let (name, value) = line.as_ref().split_once(':').unwrap_or_default();
            request.header(name, value.trim())
        })
}

fn content_type(kind: &str) -> Cursor<String> {
    Cursor::new(format!("Content-Type: {kind}\n"))
}

impl Http for SharedClient {
    type Headers = Cursor<String>;
    type ResponseBody = Box<dyn BufRead + Send>;
    type PostBody = Question;

    fn get(
        &mut self,
        url: &str,
        _: &str,
        headers: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> gix::Result<GetResponse<Self::Headers, Self::ResponseBody>> {
        let body =
            request("GET", url, headers).and_then(|request| self.advertisement(&request, url));
        let body = Cursor::new(body.map_err(gix::Error::from_error)?);
        Ok(GetResponse {
            headers: content_type(ADVERTISEMENT),
            body: Box::new(body),
        })
    }

    fn post(
        &mut self,
        url: &str,
        _: &str,
        headers: impl IntoIterator<Item = impl AsRef<str>>,
        _: PostBodyDataKind,
    ) -> gix::Result<PostResponse<Self::Headers, Self::ResponseBody, Question>> {
        let (request, question) = (
            request("POST", url, headers).map_err(gix::Error::from_error)?,
            Question::default(),
        );
        let answer = Answer {
            client: self.client.clone(),
            request,
            question: question.clone(),
            body: None,
        };
        // The advertisement has shown that the server speaks this protocol.
        let headers = content_type("application/x-git-upload-pack-result");
        Ok(PostResponse {
            post_body: question,
            headers,
            body: Box::new(BufReader::new(answer)),
        })
    }

    fn configure(&mut self, _: &dyn Any) -> gix::Result {
        Ok(())
    }

    fn redirected_base_url(&self) -> Option<String> {
        self.moved_to.clone()
    }
}

impl Write for Question {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Answer {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(body) = &mut self.body {
            return body.read(buffer);
        }
        let question = self
            .question
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        let length = question.len() as u64;
        let source = Source::request(
            self.request
                .clone()
                .body(Source::bytes("the request", question), length),
        );
        let body = self
            .client
            .open_with_progress(&source, &Expected::default().document(LARGEST_PACK))
            .map_err(io::Error::other)?;
        self.body.insert(body).read(buffer)
    }
}
