// Asks for the largest quota that the tilapia pond can bear. Needs Java 11 or newer:
//   java examples/Threshold.java http://localhost:8000

import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;

public class Threshold {
    public static void main(String[] arguments) throws Exception {
        var body = "{\"model\": {\"id\": \"tilapia\"}, \"parameter\": \"H\"}";
        var request = HttpRequest.newBuilder(URI.create(arguments[0] + "/v1/thresholds"))
            .header("Content-Type", "application/json")
            .timeout(Duration.ofSeconds(120))
            .POST(HttpRequest.BodyPublishers.ofString(body));
        var key = System.getenv("FISHDYN_KEY");
        if (key != null) request.header("Authorization", "Bearer " + key);

        var response = HttpClient.newHttpClient()
            .send(request.build(), HttpResponse.BodyHandlers.ofString());
        if (response.statusCode() != 200) throw new IllegalStateException(response.body());
        // Parse this with your JSON library, and go by `verdict` and `warnings`.
        System.out.println(response.body());
    }
}
