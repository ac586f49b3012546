/* The board layer for an STM32F405 at 168 MHz. It has run only in QEMU, as netduinoplus2.
 *
 * The channels are the converter's inputs on PA0 to PA7, the link is USART1 on PA9 and PA10, and triggers
 * raise PB0.
 */
#define BOARD_FLASH_ORIGIN 0x08000000
#define BOARD_FLASH_LENGTH 0x100000
#define BOARD_RAM_ORIGIN 0x20000000
#define BOARD_RAM_LENGTH 0x20000
#define BOARD_FASTEST_BAUD 5250000
#define BOARD_MOST_CHANNELS 8

#define CRYSTAL_MHZ 25 /* set it to your board's */
#define CLOCK_HZ 168000000

#include "systick.h"
#include "uart_queues.h"

typedef volatile struct {
    uint32_t control, pll, configuration, unused[9], ahb1_on, unused_too[4], apb2_on;
} clock_unit;
typedef volatile struct {
    uint32_t modes, types, speeds, pulls, input, output, set_and_reset, lock, functions[2];
} port;
typedef volatile struct {
    uint32_t status, data, divider, control;
} usart;
typedef volatile struct {
    uint32_t status, control_1, control_2, times_1, times_2, unused[8], sequence, unused_too[5], data;
} converter;

#define CLOCKS ((clock_unit *)0x40023800)
#define FLASH_ACCESS (*(volatile uint32_t *)0x40023C00)
#define PORT_A ((port *)0x40020000)
#define PORT_B ((port *)0x40020400)
#define UART ((usart *)0x40011000)
#define ADC ((converter *)0x40012000)
#define ADC_COMMON (*(volatile uint32_t *)0x40012304)
#define NVIC_ENABLE_FROM_32 (*(volatile uint32_t *)0xE000E104)

enum { CRYSTAL_ON = 1 << 16, CRYSTAL_READY = 1 << 17, PLL_ON = 1 << 24, PLL_READY = 1 << 25 };
enum { PLL_FROM_CRYSTAL = 1 << 22, USE_PLL = 2, APB1_BY_4 = 5 << 10, APB2_BY_2 = 4 << 13 };
enum { FIVE_WAIT_STATES_WITH_CACHES = 0x705, PORTS_A_AND_B = 3, USART1_ON = 1 << 4, ADC1_ON = 1 << 8 };
enum { OUTPUT = 1, ALTERNATE = 2, USART_FUNCTION = 7, TX_PIN = 9, RX_PIN = 10, TRIGGER_PIN = 0 };
enum { RX_FULL = 1 << 5, TX_EMPTY = 1 << 7, UART_ON = 1 << 13 | 1 << 3 | 1 << 2, UART_IRQ = 37 };
enum { ADC_ON = 1, ADC_START = 1 << 30, ADC_DONE = 2, ADC_CLOCK_BY_4 = 1 << 16, HOLD_56_CYCLES = 033333333 };
enum { CLOCK_PATIENCE = 100000, ADC_PATIENCE = 200 };

const char board_channel_prefix[] = "PA";
const char board_unit[] = "";

/* The wait is bounded, since QEMU sets none of these flags. */
static void await(volatile uint32_t *flags, uint32_t flag, int patience)
{
    while (!(*flags & flag) && patience-- > 0) {
    }
}

static int uart_take(void)
{
    return UART->status & RX_FULL ? (int)(UART->data & 0xFF) : -1;
}

static bool uart_can_send(void)
{
    return UART->status & TX_EMPTY;
}

static void uart_send(uint8_t byte)
{
    UART->data = byte;
}

/* Each flag's interrupt is turned on by the same bit of the control. */
static void uart_interrupt_on(bool receiving, bool sending)
{
    UART->control = UART_ON | (receiving ? RX_FULL : 0u) | (sending ? TX_EMPTY : 0u);
}

/* A conversion takes about 3 microseconds. */
static void take_sample(void)
{
    int32_t counts[FIRMWARE_CHANNELS];
    for (uint32_t channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        ADC->sequence = channel;
        ADC->control_2 = ADC_ON | ADC_START;
        await(&ADC->status, ADC_DONE, ADC_PATIENCE);
        counts[channel] = (int32_t)(ADC->data & 0xFFF);
    }
    firmware_on_counts(counts);
}

/* The linker puts these straight after the processor's own vectors. */
__attribute__((section(".vectors.board"), used)) static void (*const interrupts[])(void) = {
    [UART_IRQ] = serve_uart,
};

/* The crystal is divided to 1 MHz, multiplied by 336, and halved. */
static void start_clock(void)
{
    CLOCKS->control |= CRYSTAL_ON;
    await(&CLOCKS->control, CRYSTAL_READY, CLOCK_PATIENCE);
    CLOCKS->pll = (CLOCKS->pll & 0xF0000000) | 7 << 24 | PLL_FROM_CRYSTAL | 336 << 6 | CRYSTAL_MHZ;
    CLOCKS->control |= PLL_ON;
    await(&CLOCKS->control, PLL_READY, CLOCK_PATIENCE);
    FLASH_ACCESS = FIVE_WAIT_STATES_WITH_CACHES;
    (void)FLASH_ACCESS; /* it must hold before the clock speeds up */
    CLOCKS->configuration = APB1_BY_4 | APB2_BY_2 | USE_PLL;
    CLOCKS->ahb1_on |= PORTS_A_AND_B;
    CLOCKS->apb2_on |= USART1_ON | ADC1_ON;
    (void)CLOCKS->apb2_on; /* a part takes two cycles to wake */
}

void board_init(void)
{
    const uint32_t analogue_pins = (1u << 2 * FIRMWARE_CHANNELS) - 1;
    start_clock();
    PORT_A->functions[1] |= USART_FUNCTION << 4 * (TX_PIN - 8) | USART_FUNCTION << 4 * (RX_PIN - 8);
    PORT_A->modes |= analogue_pins | ALTERNATE << 2 * TX_PIN | ALTERNATE << 2 * RX_PIN;
    PORT_B->modes |= OUTPUT << 2 * TRIGGER_PIN;
    UART->divider = (CLOCK_HZ / 2 + FIRMWARE_BAUD / 2) / FIRMWARE_BAUD;
    uart_interrupt_on(true, false);
    ADC_COMMON = ADC_CLOCK_BY_4;
    ADC->times_2 = HOLD_56_CYCLES;
    ADC->control_2 = ADC_ON;
    start_systick();
    NVIC_ENABLE_FROM_32 = 1 << (UART_IRQ - 32);
}

void board_set_trigger_pin(bool is_high)
{
    PORT_B->set_and_reset = 1u << (is_high ? TRIGGER_PIN : 16 + TRIGGER_PIN);
}
