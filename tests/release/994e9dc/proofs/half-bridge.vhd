-- A dead-band unit with no reset: it starts from its initial values.
library ieee;
use ieee.std_logic_1164.all;

entity dead_band is
    generic (DEAD : positive := 60);
    port (clk, pwm : in std_logic; high, low : out std_logic);
end entity;

architecture rtl of dead_band is
    signal last   : std_logic := '0';
    signal steady : natural range 0 to DEAD := 0;
    signal gates  : std_logic_vector(1 downto 0) := "00";
begin
    process (clk) begin
        if rising_edge(clk) then
            last <= pwm;
            if pwm /= last then
                steady <= 1;
                gates  <= "00";
            elsif steady < DEAD then
                steady <= steady + 1;
            else
                gates <= last & not last;
            end if;
        end if;
    end process;

    high <= gates(1);
    low  <= gates(0);
end architecture;
