"""HTTP/1.1 for clients that offer to upgrade it, as Java's `HttpClient` and `curl --http2` do."""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class DecliningUpgrades(HttpToolsProtocol):
    """Reads a request that has `Upgrade` as if it had none, which RFC 9110, 7.8, allows.

    httptools takes all that follows such a request's head for the new protocol, so uvicorn alone
    would drop the body. Here the head is parsed again without the offer, and then what follows it.
    That leaves chunks, `Expect` and keep-alive to uvicorn. Its other parser, h11, has no such
    fault, but is slower for every client.
    """

    _is_offer = False
    """Whether the head that was parsed last has an offer, and so is not to be answered as it is."""

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as upgrade:
                if not self._is_offer:  # It is a CONNECT, which no route takes.
                    return
                data = self._head_without_offer() + data[upgrade.args[0] :]
                self._start_parser()
            except httptools.HttpParserError:
                message = "Invalid HTTP request received."
                self.logger.warning(message)
                self.send_400_response(message)
                return

    def on_headers_complete(self) -> None:
        self._is_offer = self.parser.should_upgrade() and any(
            name == b"upgrade" for name, _ in self.headers
        )
        if not self._is_offer:
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._is_offer:
            super().on_message_complete()

    def _head_without_offer(self) -> bytes:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % (name, value) for name, value in self.headers if name != b"upgrade"]
        return b"\r\n".join(lines) + b"\r\n\r\n"

    def _start_parser(self) -> None:
        """As uvicorn does. The old one reads no more after a head with `Connection: close`."""
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
