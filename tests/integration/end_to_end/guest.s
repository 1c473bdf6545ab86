# A whole guest in one boot sector, so that many fit on a small machine. Like a real system it
# takes time to boot and misses the power button meanwhile. Then it prints dots on the serial port
# until the ACPI power button is pressed.
        .code16
        .set    pm_status, 0x600
        .set    pm_enable, 0x602
        .set    pm_control, 0x604
        .set    power_button, 0x100
        .set    power_off, 0x2000
        .set    serial, 0x3f8

        sti
        mov     $36, %cx                # timer ticks: two seconds
booting:
        hlt
        loop    booting
        mov     $pm_enable, %dx
        mov     $power_button, %ax
        out     %ax, %dx
serving:
        hlt
        mov     $serial, %dx
        mov     $'.', %al
        out     %al, %dx
        mov     $pm_status, %dx
        in      %dx, %ax
        test    $power_button, %ax
        jz      serving
        mov     $pm_control, %dx
        mov     $power_off, %ax
        out     %ax, %dx
        jmp     serving

        .org    510
        .word   0xaa55
