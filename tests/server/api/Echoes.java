// Sends /v1/act a long text in each way that Java's default client can, and prints the answers.

import java.io.ByteArrayInputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.List;

public class Echoes {
    public static void main(String[] arguments) throws Exception {
        var client = HttpClient.newHttpClient();
        var body = ("{\"text\": \"" + "fish".repeat(100_000) + "\"}").getBytes();
        var whole = BodyPublishers.ofByteArray(body);
        var chunked = BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(body));
        for (var publisher : List.of(whole, chunked)) {
            for (var waits : List.of(false, true)) {
                var request = HttpRequest.newBuilder(URI.create(arguments[0] + "/v1/act"))
                    .expectContinue(waits)
                    .POST(publisher);
                System.out.println(client.send(request.build(), BodyHandlers.ofString()).body());
            }
        }
    }
}
