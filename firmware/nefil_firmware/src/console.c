#include "console.h"

#include "hal.h"
#include "registers.h"
#include "run.h"

#define LINE_BYTES 80
#define MAX_WORDS 4
#define UART_EVENT_RX 2
/* Polls after which a terminal that takes no more is given up, so that it cannot stop a run. */
#define UART_PATIENCE 500000u

static char line[LINE_BYTES];
static uint32_t length;
static bool overlong, unheard, after_return;

static void put(char character)
{
    for (uint32_t poll = 0; csr_read(CSR_UART_TXFULL); poll++) {
        if (unheard || poll == UART_PATIENCE || csr_read(CSR_EMULATOR_DOORBELL)) {
            unheard = true;
            return;
        }
        run_poll();
    }
    unheard = false;
    csr_write(CSR_UART_RXTX, (uint8_t)character);
}

static void print(const char *text)
{
    for (; *text; text++) {
        if (*text == '\n')
            put('\r');
        put(*text);
    }
}

static void print_number(uint32_t value, bool is_signed)
{
    if (is_signed && (int32_t)value < 0) {
        put('-');
        value = -value;
    }
    if (value >= 10)
        print_number(value / 10, false);
    put((char)('0' + value % 10));
}

static bool same(const char *one, const char *other)
{
    while (*one && *one == *other)
        one++, other++;
    return *one == *other;
}

/* Decimal or 0x hexadecimal. A minus sign needs is_signed, and the value must fit 32 bits. */
static bool parse_number(const char *text, bool is_signed, uint32_t *value)
{
    bool negative = is_signed && *text == '-';
    text += negative;
    uint32_t base = text[0] == '0' && text[1] == 'x' ? 16 : 10, total = 0;
    uint32_t most = is_signed ? 0x7FFFFFFFu + negative : 0xFFFFFFFFu;
    text += base == 16 ? 2 : 0;
    do {
        uint32_t letter = (uint32_t)(*text | 0x20) - 'a', digit = (uint32_t)*text - '0';
        if (digit > 9)
            digit = letter < 6 ? letter + 10 : base;
        if (digit >= base || total > (most - digit) / base)
            return false;
        total = total * base + digit;
    } while (*++text);
    *value = negative ? -total : total;
    return true;
}

static uint32_t find_register(const char *name)
{
    uint32_t address = 0;
    while (address < REGISTER_COUNT && !same(register_table[address].name, name))
        address++;
    return address;
}

static void print_range(const register_info_t *info)
{
    print_number(info->minimum, info->is_signed);
    print("..");
    print_number(info->maximum, info->is_signed);
}

static void print_value(uint32_t address)
{
    print(register_table[address].name);
    print(" = ");
    print_number(register_peek(address), register_table[address].is_signed);
}

static void list(void)
{
    for (uint32_t address = 0; address < REGISTER_COUNT; address++) {
        const register_info_t *info = &register_table[address];
        if (info->count > 1) {
            print(info->name);
            put('[');
            print_number(info->count, false);
            put(']');
        } else {
            print_value(address);
        }
        print("  (");
        if (info->read_only)
            print("read-only");
        else
            print_range(info);
        print(")\n");
    }
}

static void counters(void)
{
    print("frame = ");
    print_number(run_frame(), false);
    put('\r'), put('\n');
    for (uint32_t address = 0; address < REGISTER_COUNT; address++) {
        if (register_table[address].read_only && register_table[address].count == 1) {
            print_value(address);
            print("\n");
        }
    }
}

/* words: NAME [INDEX], and then VALUE if writing. */
static status_t access(char **words, uint32_t count, bool writing)
{
    uint32_t address = find_register(words[0]), index = 0, value, frame;
    if (address == REGISTER_COUNT)
        return STATUS_UNKNOWN;
    const register_info_t *info = &register_table[address];
    if (count == 2u + writing && !parse_number(words[1], false, &index))
        return STATUS_RANGE;

    status_t status;
    if (!writing) {
        status = run_read(address, index, &value, 1);
        if (status == STATUS_OK) {
            print_number(value, info->is_signed);
            print("\n");
        }
        return status;
    }
    status = parse_number(words[count - 1], info->is_signed, &value)
                 ? run_write_soon(address, index, value, &frame)
                 : STATUS_RANGE;
    if (status == STATUS_OK) {
        print("from frame ");
        print_number(frame, false);
        print("\n");
    } else if (status == STATUS_RANGE) {
        print("index 0..");
        print_number(info->count - 1u, false);
        print(", value ");
        print_range(info);
        print("\n");
    }
    return status;
}

static status_t execute(char **words, uint32_t count)
{
    uint32_t frames;
    if (count == 1 && same(words[0], "help"))
        print("id | list | counters | read NAME [INDEX] | write NAME [INDEX] VALUE\n"
              "reset | start | run FRAMES | stop\n");
    else if (count == 1 && same(words[0], "id"))
        print("nefil " BUILD_ID " " BUILD_DESCRIPTION "\n");
    else if (count == 1 && same(words[0], "list"))
        list();
    else if (count == 1 && same(words[0], "counters"))
        counters();
    else if ((count == 2 || count == 3) && same(words[0], "read"))
        return access(words + 1, count - 1, false);
    else if ((count == 3 || count == 4) && same(words[0], "write"))
        return access(words + 1, count - 1, true);
    else if (count == 1 && same(words[0], "reset"))
        run_reset(0, 0);
    else if (count == 1 && same(words[0], "start"))
        return run_start();
    else if (count == 2 && same(words[0], "run"))
        return parse_number(words[1], true, &frames) ? run_until(run_frame() + frames, 0) : STATUS_RANGE;
    else if (count == 1 && same(words[0], "stop"))
        run_stop();
    else
        return STATUS_UNKNOWN;
    return STATUS_OK;
}

static void end_line(void)
{
    static const char *const texts[] = STATUS_TEXTS;
    char *words[MAX_WORDS + 1];
    uint32_t count = 0;
    line[length] = '\0';
    for (uint32_t n = 0; n < length; n++) {
        if (line[n] == ' ')
            line[n] = '\0';
        else if ((n == 0 || line[n - 1] == '\0') && count <= MAX_WORDS)
            words[count++] = line + n;
    }
    print("\n");
    status_t status = overlong ? STATUS_RANGE : count ? execute(words, count) : STATUS_OK;
    if (status != STATUS_OK) {
        print("error: ");
        print(texts[status]);
        print("\n");
    }
    print("nefil> ");
    length = 0;
    overlong = false;
}

void console_poll(void)
{
    while (!csr_read(CSR_UART_RXEMPTY)) {
        char character = (char)csr_read(CSR_UART_RXTX);
        csr_write(CSR_UART_EV_PENDING, UART_EVENT_RX);
        if (character == '\r' || (character == '\n' && !after_return)) {
            end_line();
        } else if ((character == '\b' || character == 0x7F) && length) {
            length--;
            print("\b \b");
        } else if (character >= ' ' && character < 0x7F) {
            overlong |= length == LINE_BYTES - 1;
            if (!overlong)
                put(line[length++] = character);
        }
        after_return = character == '\r';
    }
}
