// Prints the heart rate of an ECG on pin A0. For a 32-bit board.
//
// The network runs for many milliseconds ten times a second, so samples come from a timer interrupt:
// call take_sample() at RATE_HZ from your board's timer library.
#include <edgeseg.h>

const int RATE_HZ = 250;

static edgeseg_stream stream;
static edgeseg_channel channels[1];
static volatile float queue[256];
static volatile uint8_t written;
static uint8_t taken;

void take_sample() {
  queue[written] = analogRead(A0);
  written = written + 1;
}

static void on_beat(const edgeseg_beat *beat, void *) {
  if (beat->rr) Serial.println(60.0f * RATE_HZ / beat->rr);
}

void setup() {
  Serial.begin(115200);
  edgeseg_config config = {};
  config.rate_hz = RATE_HZ;
  config.on_beat = on_beat;
  edgeseg_init(&stream, channels, 1, &config);
}

void loop() {
  while (taken != written) {
    float sample = queue[taken++];
    edgeseg_push(&stream, &sample, 1);
  }
}
