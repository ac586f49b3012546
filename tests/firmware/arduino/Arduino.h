// A stand-in for the little of Arduino's API that the example uses.
#ifndef ARDUINO_H
#define ARDUINO_H

#include <stdint.h>
#include <stdio.h>

const int A0 = 14;

unsigned long micros();
int analogRead(int pin);
void setup();
void loop();

static struct {
    void begin(long) {}
    void println(float value) { printf("%.2f\n", (double)value); }
    void println(const char *text) { puts(text); }
} Serial __attribute__((unused));

#endif
